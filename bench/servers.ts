import { fileURLToPath } from "node:url";
import { eventually, Program } from "../interop/lab/program.ts";
import { scratch } from "../interop/lab/scratch.ts";
import { STORMCELL } from "../interop/lab/stormcell.ts";
import { connect } from "../transports/client/index.ts";

export const BARE = [process.execPath, fileURLToPath(new URL("peers/bare.js", import.meta.url))];

/** Each on a connection of its own. */
const callerOf = (url) => async (method, params?) => {
  const client = await connect(url, { reconnect: false });
  return client.request(method, params).finally(() => client.close());
};

/** The baseline, once it has answered a call. With a `logFile`, it commits each call. */
export async function startBare(logFile = "") {
  const program = new Program([...BARE, "0", logFile]);
  const [url] = await program.waitFor(/http:\S+/);
  await callerOf(url)("TimeSync.1.synctime");
  return { program, pid: program.pid, url };
}

/** The default device, which has every service up, once it has synchronised. */
export async function startDevice(files = scratch(), prefix = [], command = STORMCELL) {
  const program = new Program([...prefix, ...command, "serve", "--port", "0"], {
    cwd: files.root,
  });
  const [, url] = await program.waitFor(/"listening","url":"([^"]+)"/);
  const call = callerOf(url);
  await eventually(() =>
    call("TimeSync.1.synctime").then(
      ({ time }) => time,
      () => false,
    ),
  );
  return { program, pid: program.pid, url, files, call };
}
