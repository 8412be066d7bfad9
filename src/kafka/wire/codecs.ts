import { gunzipSync } from 'node:zlib';

/** Throws if the input is corrupt or its output would pass `limitBytes`, before making that output. */
export type Decompress = (input: Buffer, limitBytes: number) => Buffer;

/** By the number in a batch's attributes. Each library is loaded when a batch first needs it. */
const LOADERS: Record<number, (() => Promise<Decompress>) | undefined> = {
  1: () => Promise.resolve(gunzip),
  2: loadSnappy,
  3: loadLz4,
  4: loadZstd,
};
const loaded = new Map<number, Promise<Decompress>>();

/** Rejects only if the codec's library cannot be loaded, which is no fault of the batch. */
export function loadCodec(id: number): Promise<Decompress> {
  const codec = loaded.get(id) ?? LOADERS[id]?.() ?? Promise.resolve(unknownCodec);
  loaded.set(id, codec);
  return codec;
}

function unknownCodec(): never {
  throw new Error('its codec is not gzip, snappy, lz4 or zstd');
}

function pastLimit(limitBytes: number, prefix = 'it is'): Error {
  return new Error(`${prefix} past the limit of ${limitBytes / 2 ** 20} MiB when decompressed`);
}

function gunzip(input: Buffer, limitBytes: number): Buffer {
  try {
    return gunzipSync(input, { maxOutputLength: limitBytes, chunkSize: 1 << 16 });
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw code === 'ERR_BUFFER_TOO_LARGE' ? pastLimit(limitBytes) : error;
  }
}

const XERIAL_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
const XERIAL_HEADER_BYTES = 16;

async function loadSnappy(): Promise<Decompress> {
  const { uncompressSync } = await import('snappy');
  return (input, limitBytes) => {
    const blocks = snappyBlocksOf(input);
    const size = blocks.reduce((sum, block) => sum + snappySizeOf(block), 0);
    if (size > limitBytes) throw pastLimit(limitBytes);
    const parts = blocks.map((block) => uncompressSync(block, { asBuffer: true }) as Buffer);
    return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  };
}

/** librdkafka writes one bare block. Java writes a header, and then blocks with their lengths. */
function snappyBlocksOf(input: Buffer): Buffer[] {
  if (!input.subarray(0, XERIAL_MAGIC.length).equals(XERIAL_MAGIC)) return [input];
  const blocks: Buffer[] = [];
  for (let at = XERIAL_HEADER_BYTES; at < input.length;) {
    const end = at + 4 + input.readUInt32BE(at);
    if (end === at + 4 || end > input.length) throw new Error('a snappy block has a bad length');
    blocks.push(input.subarray(at + 4, end));
    at = end;
  }
  return blocks;
}

/** A block opens with its decompressed size, as a varint. */
function snappySizeOf(block: Buffer): number {
  let size = 0;
  for (let at = 0; at < 5; at++) {
    const byte = block.readUInt8(at);
    size += (byte & 0x7f) * 128 ** at;
    if (byte < 0x80) return size;
  }
  throw new Error('a snappy block has a bad size');
}

const LZ4_MAGIC = 0x184d2204;
const LZ4_FLAGS = { dictionary: 1, contentChecksum: 4, contentSize: 8, blockChecksum: 16 };
const LZ4_STORED_BLOCK = 2 ** 31;
const LZ4_MAX_RATIO = 255;

async function loadLz4(): Promise<Decompress> {
  const { decompressFrameSync } = await import('lz4-napi');
  return (input, limitBytes) => {
    if (lz4BoundOf(input) > limitBytes) throw pastLimit(limitBytes);
    return decompressFrameSync(input);
  };
}

/** The most that a frame can hold. Producers fill all blocks but the last, so it is close. */
function lz4BoundOf(frame: Buffer): number {
  if (frame.readUInt32LE(0) !== LZ4_MAGIC) throw new Error('it is not an lz4 frame');
  const bytesIf = (flag: number, size: number): number => (frame[4] & flag ? size : 0);
  const maxBlockBytes = 2 ** (8 + 2 * ((frame[5] >> 4) & 7));
  let at = 7 + bytesIf(LZ4_FLAGS.contentSize, 8) + bytesIf(LZ4_FLAGS.dictionary, 4);
  let bound = 0;
  for (let word = frame.readUInt32LE(at); word !== 0; word = frame.readUInt32LE(at)) {
    const size = word % LZ4_STORED_BLOCK;
    bound += word >= LZ4_STORED_BLOCK ? size : Math.min(maxBlockBytes, size * LZ4_MAX_RATIO);
    at += 4 + size + bytesIf(LZ4_FLAGS.blockChecksum, 4);
  }
  if (at + 4 + bytesIf(LZ4_FLAGS.contentChecksum, 4) !== frame.length) {
    throw new Error('its lz4 frame does not end where the batch does');
  }
  return bound;
}

async function loadZstd(): Promise<Decompress> {
  const { ZSTDDecoder } = await import('zstddec');
  const decoder = new ZSTDDecoder();
  await decoder.init();
  return (input, limitBytes) => {
    // The limit is only address space until it is written to. Any failure gives an empty output.
    const output = decoder.decode(input, limitBytes);
    if (output.length === 0 || output.length > limitBytes) {
      throw pastLimit(limitBytes, 'it is corrupt, or');
    }
    return Buffer.from(output.buffer, output.byteOffset, output.length);
  };
}
