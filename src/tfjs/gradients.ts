// Bundled at build time. TensorFlow.js keeps its registry of gradients in a global, so this copy serves the user's.
import "@tensorflow/tfjs-core/dist/register_all_gradients.js";
