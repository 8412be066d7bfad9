import { InvalidArgumentError, Option } from 'commander';

export const CONNECTION_HELP = `
Environment:
  KAFKA_BROKERS           host:port,... (default: 127.0.0.1:9092)
  KAFKA_TLS               true for TLS; any KAFKA_TLS_ variable also turns it on
  KAFKA_TLS_CA_FILE       a private authority's certificate, in PEM
  KAFKA_TLS_CERT_FILE     a client certificate, with KAFKA_TLS_KEY_FILE
  KAFKA_SASL_USERNAME     with KAFKA_SASL_PASSWORD
  KAFKA_SASL_MECHANISM    plain (default), scram-sha-256 or scram-sha-512`;

export function brokersOption(): Option {
  return new Option('--brokers <list>', 'host:port,... (default: KAFKA_BROKERS)');
}

export function parseTopic(text: string): string {
  if (/^(?!\.\.?$)[\w.-]{1,249}$/.test(text)) return text;
  throw new InvalidArgumentError('Name a topic with up to 249 letters, digits, dots, - and _.');
}
