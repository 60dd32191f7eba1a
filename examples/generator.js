// Samples for examples/ipw.mest.
//   mestimate simulate examples/ipw.mest examples/generator.js --rows 300
export const truth = { ate: 2 };

export default (random, rows = 500) =>
  Array.from({ length: rows }, () => {
    const [age, severity] = [random.normal(50, 10), random.normal()];
    const treated = random.bernoulli(1 / (1 + Math.exp(-0.7 * severity)));
    return { age, severity, treated, y: 2 * treated - severity + random.normal() };
  });
