// Serves the built playground to this computer alone. PORT chooses the port, and 0 any that is free.
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { extname } from "node:path";

const DEFAULT_PORT = 5173;
const folder = new URL("dist/", import.meta.url);
const TYPES = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".txt": "text/plain" };
const files = new Map(readdirSync(folder).map((name) => [`/${name}`, readFileSync(new URL(name, folder))]));
// A worker takes its policy from its own response, not from the page.
const [, policy] = /content="(default-src[^"]*)"/.exec(files.get("/index.html"));

const server = createServer(({ url }, response) => {
  const path = url.replace(/\?.*/, "").replace(/^\/$/, "/index.html");
  if (!files.has(path)) return response.writeHead(404).end();
  response.writeHead(200, {
    "content-type": `${TYPES[extname(path)]}; charset=utf-8`,
    "content-security-policy": policy,
  });
  return response.end(files.get(path));
});
server.on("error", ({ message }) => {
  console.error(`Cannot serve the playground: ${message}. Set PORT to another port.`);
  process.exitCode = 2;
});
server.listen(Number(process.env.PORT ?? DEFAULT_PORT), "127.0.0.1", () =>
  console.log(`The playground is at http://127.0.0.1:${server.address().port}/`),
);
