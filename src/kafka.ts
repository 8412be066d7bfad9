export { decodeEvents } from './kafka/decode-events.js';
export { kafkaSink, type KafkaSinkOptions } from './kafka/sink.js';
export { kafkaSource, type KafkaSourceOptions } from './kafka/source.js';
export { loadPipeline, parsePipeline, type PipelineConfig } from './pipeline/load.js';
export { runPipeline, type RunOptions } from './pipeline/run-on-kafka.js';

export type { EventSpec } from './formats/config.js';
export { createOutputDecoder, type OutputDecoder } from './formats/output.js';
export type { Connection } from './kafka/connection.js';
export type { Coverage, PipelineObserver, Progress, RunState } from './pipeline/observer.js';
