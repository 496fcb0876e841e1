import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { expect, onTestFinished, test } from "vitest";
import { requirePrograms } from "./lab/lab.ts";
import { eventually, Program } from "./lab/program.ts";
import { scratch } from "./lab/scratch.ts";
import { RealDevice, stormcell, STORMCELL } from "./lab/stormcell.ts";

const REPLY = { query: "192.0.2.7", city: "Elst", timezone: "Europe/Amsterdam" };

async function listen(server) {
  onTestFinished(() => server.close().closeAllConnections());
  await once(server.listen(0, "127.0.0.1"), "listening");
  return `127.0.0.1:${server.address().port}`;
}

const deviceWith = (configuration) =>
  new RealDevice({ plugins: [{ classname: "LocationSync", configuration }] });
const status = (device, key) =>
  eventually(async () => (await device.call("LocationSync.1.syncstatus"))[key]);
const locationOf = (device) =>
  eventually(() => device.call("LocationSync.1.location").catch(() => undefined));

test("over HTTPS it trusts the right certificate only, and keeps the token", async ({ skip }) => {
  requirePrograms(skip, ["openssl"]);
  const files = scratch();
  const [key, cert, timezonefile] = ["key.pem", "cert.pem", "TZ"].map((name) => files.path(name));
  const request =
    "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=provider -addext subjectAltName=IP:127.0.0.1";
  await new Program([...request.split(" "), "-keyout", key, "-out", cert]).succeed();
  const asked = [];
  const provider = await listen(
    createHttpsServer({ key: readFileSync(key), cert: readFileSync(cert) }, ({ url }, response) => {
      asked.push(url);
      if (url === "/json") response.end(JSON.stringify(REPLY));
      else response.writeHead(307, { location: "/json" }).end();
    }),
  );
  const device = deviceWith({ source: `https://${provider}/?token=s3cret`, timezonefile });

  await device.start();
  expect(await status(device, "error")).toMatch(/^cannot reach 127.*self.signed certificate/);
  await device.call("LocationSync.1.timezone", "UTC0");
  await device.kill();
  const firstLog = device.program.output;

  await device.start({ env: { NODE_EXTRA_CA_CERTS: cert } });
  expect(await locationOf(device)).toEqual({
    city: "Elst",
    timezone: "UTC0",
    publicip: "192.0.2.7",
  });
  expect(asked).toEqual(["/?token=s3cret", "/json"]);
  await device.call("LocationSync.1.timezone", "");
  expect(readFileSync(timezonefile, "utf8")).toBe("Europe/Amsterdam\n");

  await device.stop();
  const journal = readFileSync(device.files.path("state/journal.db.3a"), "latin1");
  expect(journal).toContain("Elst");
  expect(journal + firstLog + device.program.output).not.toContain("s3cret");
});

test("it hangs up on a reply that trickles or never ends, and tries again", async () => {
  const hungUpOn = [];
  const behaviours = [
    function trickle(response) {
      const drip = setInterval(() => response.write(" "), 50);
      response.on("close", () => (clearInterval(drip), hungUpOn.push("trickle")));
    },
    function flood(response) {
      response.on("close", () => hungUpOn.push("flood")).write(" ".repeat(70_000));
    },
  ];
  const honest = (response) => response.end(JSON.stringify(REPLY));
  const provider = await listen(
    createHttpServer((_, response) => (behaviours.shift() ?? honest)(response)),
  );
  const device = await deviceWith({ source: `http://${provider}/`, interval: 0.5 }).start();

  expect((await locationOf(device)).city).toBe("Elst");
  expect(hungUpOn).toEqual(["trickle", "flood"]);
});

test("it waits for X-Ttl after a 429, and reads a nested zone", async () => {
  const askedAtMs = [];
  const provider = await listen(
    createHttpServer((_, response) => {
      if (askedAtMs.push(Date.now()) === 1)
        response.writeHead(429, { "X-Rl": 0, "X-Ttl": 1 }).end();
      else response.end(JSON.stringify({ ...REPLY, timezone: { id: "Asia/Tokyo" } }));
    }),
  );
  const device = await deviceWith({ source: `http://${provider}/`, interval: 0.9 }).start();
  expect(await status(device, "error")).toContain("HTTP 429");

  await device.call("LocationSync.1.sync");

  expect((await locationOf(device)).timezone).toBe("Asia/Tokyo");
  expect(askedAtMs[1] - askedAtMs[0]).toBeGreaterThanOrEqual(990);
});

test("the default device is located by a stand-in that says it is one", async () => {
  const serve = new Program([...STORMCELL, "serve", "--port", "0"], { cwd: scratch().root });
  const [, url] = await serve.waitFor(/"listening","url":"([^"]*)"/);
  await serve.waitFor(/http:\/\/127\.0\.0\.1:\d+\/ stands in for a location provider/);
  await serve.waitFor(/the location has changed/);

  const { stdout } = await stormcell(["call", "LocationSync.1.location", "--url", url]);
  expect(JSON.parse(stdout)).toMatchObject({ city: "Stand-in", timezone: "UTC0" });
  expect(await serve.stop()).toBe(0);
  expect(serve.output).not.toMatch(/"level":"(warn|error)"/);
});
