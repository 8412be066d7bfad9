import type { RecordBatch } from '../common/records.js';
import type { RejectedEvent } from '../common/rejected.js';
import { ClusterClient, eachLeader, ERROR_CODE } from './cluster-client.js';
import type { PartitionResponse } from './wire/fetch-response.js';
import { protocolError } from './wire/kafkajs-internals.js';
import { decodePartition, leaderEpochBefore } from './wire/record-batches.js';

export type { PartitionOffsets } from './cluster-client.js';

const DEFAULT_PARTITION_BYTES = 2 << 20;
/** What a round asks for, over all leaders. A leader always sends at least one whole batch. */
const ROUND_FETCH_BYTES = 32 << 20;
/** Once a round's decompressed bytes and indexes reach this, the rest waits for the next round. */
const ROUND_DECODE_BYTES = 64 << 20;
/**
 * A leader with a backlog answers as soon as it has read some, so it seldom uses this wait. But before
 * Kafka 3.8 the wait is also the deadline of a read from tiered storage (KAFKA-15776).
 */
const WITH_BACKLOG = { maxWaitMs: 10_000, minBytes: 1 };

export interface FetchOptions {
  /** How long a leader with too little to send may wait for more. */
  maxWaitMs: number;
  /** Default 2 MiB. A larger batch still arrives whole. */
  maxBytesPerPartition?: number;
  /** How much is enough to end that wait. Default 1. */
  minBytes?: number;
}

export interface Fetched {
  partition: number;
  /**
   * Committed records from the asked offset on. It may be empty, and `nextOffset` still passes
   * markers, aborted records and compacted gaps. There is lag while that is below `stableOffset`.
   */
  records: RecordBatch;
  stableOffset: number;
  highWatermark: number;
  /** That of the last batch that was passed; -1 if none was. */
  leaderEpoch: number;
  /** The log does not hold the asked offset. `offsets` tells what it does hold. */
  outOfRange: boolean;
  /** Batches that were skipped, as corrupt or past the decompression limit. */
  unreadable: RejectedEvent[];
}

/**
 * Reads committed records at offsets that its caller keeps, outside any consumer group.
 *
 * A broker answers a connection's fetches in turn, so each loop that waits needs its own Fetcher.
 */
export class Fetcher extends ClusterClient {
  private readonly lastStable = new Map<string, Map<number, number>>();
  private round = 0;

  /** One round over all leaders at once. It gives an entry for each position, in their order. */
  async fetch(
    topic: string,
    positions: ReadonlyMap<number, number>,
    options: FetchOptions,
  ): Promise<Fetched[]> {
    const asked = new Map(positions);
    const responses = await this.withLeaders(topic, (leaders) =>
      this.request(topic, leaders, asked, options),
    );
    if (responses.some(({ errorCode }) => errorCode === ERROR_CODE.outOfRange)) {
      const offsets = await this.offsets(topic);
      for (const response of responses.filter(({ errorCode }) => errorCode !== ERROR_CODE.none)) {
        response.stableOffset = offsets.get(response.partition)?.stable ?? 0;
        response.highWatermark = offsets.get(response.partition)?.end ?? 0;
      }
    }
    const stable = this.lastStable.get(topic) ?? new Map<number, number>();
    for (const { partition, stableOffset } of responses) stable.set(partition, stableOffset);
    this.lastStable.set(topic, stable);

    const fetched = await decodeRound(rotate(responses, this.round++), asked);
    return [...asked.keys()].map((partition) => fetched.get(partition)!);
  }

  private request(
    topic: string,
    leaders: ReadonlyMap<number, number>,
    positions: ReadonlyMap<number, number>,
    { maxWaitMs, maxBytesPerPartition = DEFAULT_PARTITION_BYTES, minBytes = 1 }: FetchOptions,
  ): Promise<PartitionResponse[]> {
    // A round lasts as long as its slowest leader, so a quiet one must not hold up a backlog.
    const stable = this.lastStable.get(topic);
    const hasBacklog = (id: number): boolean => positions.get(id)! < (stable?.get(id) ?? 0);
    const withoutBacklog = {
      maxWaitMs: [...positions.keys()].some(hasBacklog) ? 0 : maxWaitMs,
      minBytes,
    };
    return eachLeader(leaders, [...positions.keys()], async (leader, partitions) => {
      const response = await this.cluster.fetch(leader, {
        topic,
        // Leaders fill a response in this order, and only the first batch may pass the limits.
        partitions: rotate(partitions, this.round).map((partition) => ({
          partition,
          fetchOffset: positions.get(partition)!,
          maxBytes: maxBytesPerPartition,
        })),
        ...(partitions.some(hasBacklog) ? WITH_BACKLOG : withoutBacklog),
        maxBytes: Math.ceil((ROUND_FETCH_BYTES * partitions.length) / positions.size),
      });
      const failure = [response, ...response.partitions].find(
        ({ errorCode }) => errorCode !== ERROR_CODE.none && errorCode !== ERROR_CODE.outOfRange,
      );
      if (failure) throw protocolError(failure.errorCode);
      // A broker that is enforcing a quota leaves partitions out.
      const answered = new Map(response.partitions.map((each) => [each.partition, each]));
      return Promise.all(
        partitions.map(async (id) => answered.get(id) ?? this.emptyResponse(leader, topic, id)),
      );
    });
  }

  private async emptyResponse(
    leader: number,
    topic: string,
    partition: number,
  ): Promise<PartitionResponse> {
    const stable = await this.cluster.listOffsets(leader, topic, [partition], 'stable');
    const end = await this.cluster.listOffsets(leader, topic, [partition], 'end');
    return {
      partition,
      errorCode: ERROR_CODE.none,
      stableOffset: stable.get(partition)!,
      highWatermark: end.get(partition)!,
      aborted: [],
      batches: Buffer.alloc(0),
    };
  }
}

/** Shares the round's budget between the partitions that have data. */
async function decodeRound(
  responses: readonly PartitionResponse[],
  positions: ReadonlyMap<number, number>,
): Promise<Map<number, Fetched>> {
  const withData = responses.filter(({ batches }) => batches.length > 0).length;
  const fetched = new Map<number, Fetched>();
  let leftBytes = ROUND_DECODE_BYTES;
  for (const response of responses) {
    const { partition, stableOffset, highWatermark, errorCode } = response;
    const budgetBytes = Math.min(leftBytes, ROUND_DECODE_BYTES / withData);
    const { costBytes, ...decoded } = await decodePartition(
      response,
      positions.get(partition)!,
      budgetBytes,
    );
    leftBytes -= costBytes;
    const outOfRange = errorCode === ERROR_CODE.outOfRange;
    const leaderEpoch = leaderEpochBefore(response.batches, decoded.records.nextOffset);
    const log = { stableOffset, highWatermark, leaderEpoch, outOfRange };
    fetched.set(partition, { partition, ...decoded, ...log });
  }
  return fetched;
}

function rotate<T>(items: readonly T[], turns: number): T[] {
  const cut = turns % Math.max(items.length, 1);
  return [...items.slice(cut), ...items.slice(0, cut)];
}
