export const entry = (seq, actor = "a", body = `body ${seq} "é\\u0000'`) => ({
  seq,
  actor,
  version: 1,
  now: seq,
  wall: 4e12 + seq,
  body,
});
export const snapshot = (seq, actor = "a") => ({
  seq,
  actor,
  version: 1,
  now: seq,
  weightBytes: 7,
  body: `state ${seq}`,
});
export const batch = (parts) => ({ entries: [], snapshots: [], discards: [], meta: {}, ...parts });
