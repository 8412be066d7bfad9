/** `hashBytes` of estimation/profile/hash.ts, with the high half in the low 32 bits. */
export function hashOf(start: usize, end: usize, seed: u32): u64 {
  let high: u32 = (seed ^ 0x3c6ef372) * 0x9e3779b1;
  let low: u32 = (u32(end - start + 1) * 0x85ebca77) ^ seed;
  for (let at = start; at < end; at += 4) {
    const word = load<u32>(at) & (u32.MAX_VALUE >> (32 - 8 * min(u32(end - at), 4)));
    low = mix32(low ^ word);
    high = (high ^ low) * 0xc2b2ae3d;
    high ^= high >> 15;
    low += high;
  }
  high = mix32(high ^ mix32(low));
  return (u64(mix32(low + high)) << 32) | high;
}

function mix32(value: u32): u32 {
  let x = (value ^ (value >> 16)) * 0x7feb352d;
  x = (x ^ (x >> 15)) * 0x846ca68b;
  return x ^ (x >> 16);
}
