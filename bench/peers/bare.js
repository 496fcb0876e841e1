// The baseline: a Node server that parses a request and answers it, and does nothing else.
import { fdatasyncSync, openSync, writeSync } from "node:fs";
import { createServer } from "node:http";
import { WebSocketServer } from "ws";

const [port = 0, logFile] = process.argv.slice(2);
// Given a file, it also commits each call: the least that any durable server must do.
const log = logFile && openSync(logFile, "a");

const answer = ({ id }) =>
  JSON.stringify({
    jsonrpc: "2.0",
    id,
    result: { time: "2026-01-01T00:00:00Z", source: "ntp://127.0.0.1:9923" },
  });

const server = createServer((request, response) => {
  const chunks = [];
  request.on("data", (chunk) => chunks.push(chunk));
  request.on("end", () => {
    const body = answer(JSON.parse(Buffer.concat(chunks).toString()));
    response
      .writeHead(200, { "Content-Type": "application/json", "Content-Length": body.length })
      .end(body);
  });
});

const subscribers = new Set();
new WebSocketServer({ server }).on("connection", (socket) => {
  socket.on("close", () => subscribers.delete(socket)).on("error", () => {});
  socket.on("message", (data) => {
    const request = JSON.parse(data);
    if (log) {
      writeSync(log, data);
      fdatasyncSync(log);
    }
    if (request.method.endsWith(".register")) subscribers.add(socket);
    else if (subscribers.size > 0) {
      const notification = JSON.stringify({ jsonrpc: "2.0", method: "bench.changed" });
      for (const subscriber of subscribers) subscriber.send(notification);
    }
    socket.send(answer(request));
  });
});

server.listen(Number(port), "127.0.0.1", () =>
  console.log(`http://127.0.0.1:${server.address().port}`),
);
