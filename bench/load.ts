// A WebSocket client cheap enough not to be the limit: its frames are made once, and it only
// counts the ones that come back.
import { once } from "node:events";
import { connect } from "node:net";

/** Masked with zeros, which leaves the payload as it is. */
export function frameOf(method, params?) {
  const payload = Buffer.from(JSON.stringify({ jsonrpc: "2.0", id: 1, method, params }));
  const length =
    payload.length < 126
      ? [0x80 | payload.length]
      : [0xfe, payload.length >> 8, payload.length & 255];
  return Buffer.concat([Buffer.of(0x81, ...length, 0, 0, 0, 0), payload]);
}

/** `onFrames` gets the number of whole frames in each read. An error reply is thrown. */
export async function openConnection(url) {
  const { hostname, port } = new URL(url);
  const socket = connect({ host: hostname, port: Number(port), noDelay: true });
  socket.write(
    `GET /jsonrpc HTTP/1.1\r\nHost: ${hostname}\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n` +
      "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n",
  );
  const [head] = await once(socket, "data");
  if (!head.includes(" 101 ")) throw new Error(`${head}`);

  const connection = { socket, onFrames(_count) {} };
  let rest;
  socket.on("data", (chunk) => {
    const bytes = rest ? Buffer.concat([rest, chunk]) : chunk;
    if (bytes.includes('"error":{')) throw new Error(`${bytes}`);
    let [at, count] = [0, 0];
    while (at + 4 <= bytes.length) {
      const end =
        bytes[at + 1] < 126 ? at + 2 + bytes[at + 1] : at + 4 + bytes.readUInt16BE(at + 2);
      if (end > bytes.length) break;
      at = end;
      count++;
    }
    rest = at < bytes.length ? bytes.subarray(at) : undefined;
    connection.onFrames(count);
  });
  return connection;
}

/** Keeps `depth` calls in flight on each connection, taking the `frames` in turn. Gives the answers. */
export async function pump(
  url,
  frames,
  { connections, depth, durationMs = 1000, calls = Infinity },
) {
  const open = await Promise.all(Array.from({ length: connections }, () => openConnection(url)));
  const run = Buffer.concat(
    Array.from({ length: depth + frames.length }, (_, index) => frames[index % frames.length]),
  );
  const size = frames[0].length;
  const endAt = performance.now() + durationMs;
  let answered = 0;

  const drive = (connection) =>
    new Promise((resolve) => {
      let [sent, received] = [0, 0];
      const send = (count) => {
        const from = (sent % frames.length) * size;
        sent += count;
        connection.socket.write(run.subarray(from, from + count * size));
      };
      connection.onFrames = (count) => {
        answered += count;
        received += count;
        if (answered < calls && performance.now() < endAt) send(count);
        else if (received === sent) resolve(connection.socket.destroy());
      };
      send(depth);
    });
  await Promise.all(open.map(drive));
  return answered;
}

export const READ = [frameOf("TimeSync.1.synctime")];

/** Each is journalled, and is on disk before its answer. */
export const WRITES = [4, 5].map((limit) =>
  frameOf("Monitor.1.restartlimits", { callsign: "Sample", restart: { limit } }),
);
