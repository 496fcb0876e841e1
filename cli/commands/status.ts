import { EXIT, type Run } from "../command.ts";
import { parse } from "../flags.ts";
import { connectTo, REMOTE_FLAGS } from "../remote.ts";
import { table } from "../table.ts";
import { print } from "../terminal.ts";

/** As much of a status as Thunder has too, and our additions. */
interface Status {
  readonly callsign: string;
  readonly classname: string;
  readonly state: string;
  readonly reason?: string;
  readonly unmet?: readonly string[];
  readonly error?: string;
}

export const run: Run = async (args) => {
  const { flags } = parse(args, REMOTE_FLAGS);
  const client = await connectTo(flags);
  try {
    const services = [await client.request("Controller.1.status")].flat() as Status[];
    const subsystems = (await client.request("Controller.1.subsystems")) as {
      subsystem: string;
      active: boolean;
    }[];
    const down = subsystems.filter(({ active }) => !active).map(({ subsystem }) => subsystem);
    const rows = services.map(({ callsign, classname, state, reason = "", unmet, error = "" }) => [
      callsign,
      classname,
      state.toLowerCase(),
      reason,
      unmet ? `waiting for ${unmet.join(", ")}` : error,
    ]);
    const summary =
      down.length > 0 ? `Subsystems down: ${down.join(", ")}` : "All subsystems are up.";
    print(
      flags.json
        ? JSON.stringify({ services, subsystems })
        : `${table([["CALLSIGN", "CLASS", "STATE", "REASON", ""], ...rows])}\n\n${summary}`,
    );
    return EXIT.ok;
  } finally {
    client.close();
  }
};
