// A routed path to measure, and the privileges with which to measure it.
import { without } from "./lab.ts";

const sysctl = (host, name, value) =>
  host.run(["sh", "-c", 'echo "$1" > "/proc/sys/net/$0"', name, `${value}`]);

/** Each leaves a host one kind of ICMP socket, and gives the prefix to run programs under. */
export const ICMP_SOCKETS = {
  // A new namespace lets no group open ping sockets.
  raw: async () => [],
  ping: async (host) => (await sysctl(host, "ipv4/ping_group_range", "0 0"), without("net_raw")),
};

/** box - near - far - server, over 10.N.0.0/24 and fd0N::/64. On each cable, .1 is nearer the box. */
export async function acrossTwoRouters(lab) {
  const hosts = await Promise.all([lab.host(), lab.host(), lab.host(), lab.host()]);
  const [box, near, far, server] = hosts;
  for (const host of hosts) {
    // A tentative link-local address holds up neighbour discovery, and a rate limit hides hops.
    await sysctl(host, "ipv6/conf/default/accept_dad", 0);
    await sysctl(host, "ipv4/icmp_ratemask", 0);
    await sysctl(host, "ipv6/icmp/ratelimit", 0);
  }
  for (const n of [1, 2, 3]) {
    await lab.cable(
      [hosts[n - 1], "out", `10.${n}.0.1/24`, `fd0${n}::1/64`],
      [hosts[n], "in", `10.${n}.0.2/24`, `fd0${n}::2/64`],
    );
  }
  for (const router of [near, far]) {
    await sysctl(router, "ipv4/ip_forward", 1);
    await sysctl(router, "ipv6/conf/all/forwarding", 1);
  }
  const routes = [
    [box, "default via 10.1.0.2", "default via fd01::2"],
    [near, "default via 10.2.0.2", "default via fd02::2"],
    [far, "10.1.0.0/24 via 10.2.0.1", "fd01::/64 via fd02::1"],
    [server, "default via 10.3.0.1", "default via fd03::1"],
  ];
  for (const [host, ...ways] of routes)
    for (const way of ways) await host.run(`ip route add ${way}`);
  return { box, near, far, server };
}
