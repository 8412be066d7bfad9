import { isIPv6 } from 'node:net';

/** How many leading bits of an address to keep. */
export interface PrefixLengths {
  v4: number;
  v6: number;
}

const PORT = /^:\d{1,5}$/;
const BRACKETED = /^\[(.*)\](?::\d{1,5})?$/;
const MAX_ADDRESS_LENGTH = 80;

/**
 * An address's network, such as `203.0.113.0/24` or `2001:db8::/48`; null if it is no address.
 * A port is dropped, and an IPv4 address mapped into IPv6 counts as IPv4.
 */
export function ipPrefixOf(text: string, lengths: PrefixLengths): string | null {
  if (text.length > MAX_ADDRESS_LENGTH) return null;
  const address = text.trim();
  const v4 = ipv4Of(address);
  if (v4 !== null) return ipv4Network(v4, lengths.v4);
  const v6 = address.replace(BRACKETED, '$1');
  if (!isIPv6(v6)) return null;
  const words = ipv6Words(v6.split('%')[0]);
  if (words[5] === 0xffff && words.slice(0, 5).every((word) => word === 0)) {
    return ipv4Network((words[6] << 16) | words[7], lengths.v4);
  }
  const kept = words.map((word, i) => word & ~(0xffff >> clamp(lengths.v6 - 16 * i, 0, 16)));
  return `${ipv6Text(kept)}/${lengths.v6}`;
}

function ipv4Of(text: string): number | null {
  let address = 0;
  let at = 0;
  for (let part = 0; part < 4; part++) {
    if (part > 0 && text[at++] !== '.') return null;
    const start = at;
    let octet = 0;
    for (; at < text.length && at < start + 3; at++) {
      const digit = text.charCodeAt(at) - 0x30;
      if (digit < 0 || digit > 9) break;
      octet = 10 * octet + digit;
    }
    if (at === start || octet > 255) return null;
    address = (address << 8) | octet;
  }
  return at === text.length || PORT.test(text.slice(at)) ? address : null;
}

function ipv4Network(address: number, bits: number): string {
  const kept = bits === 0 ? 0 : address & (-1 << (32 - bits));
  return `${kept >>> 24}.${(kept >> 16) & 255}.${(kept >> 8) & 255}.${kept & 255}/${bits}`;
}

function ipv6Words(address: string): number[] {
  const [head, tail = []] = address.split('::').map((half) =>
    (half === '' ? [] : half.split(':')).flatMap((group) => {
      const v4 = ipv4Of(group);
      return v4 === null ? [parseInt(group, 16)] : [v4 >>> 16, v4 & 0xffff];
    }),
  );
  return [...head, ...new Array<number>(8 - head.length - tail.length).fill(0), ...tail];
}

/** RFC 5952: the first longest run of two or more zero words becomes `::`. */
function ipv6Text(words: number[]): string {
  let longest = { start: 0, length: 0 };
  for (let i = 0, run = 0; i < words.length; i++) {
    run = words[i] === 0 ? run + 1 : 0;
    if (run > longest.length) longest = { start: i + 1 - run, length: run };
  }
  const groups = words.map((word) => word.toString(16));
  if (longest.length < 2) return groups.join(':');
  const after = longest.start + longest.length;
  return `${groups.slice(0, longest.start).join(':')}::${groups.slice(after).join(':')}`;
}

function clamp(value: number, lowest: number, highest: number): number {
  return Math.max(lowest, Math.min(highest, value));
}
