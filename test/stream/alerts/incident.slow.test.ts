import test from 'ava';
import { alertRuleSchema } from '../../../src/stream/alerts/rules.js';
import { checkRules } from '../../../src/stream/alerts/check.js';
import { HOUR_MS, judged, ordinary, START_MS, trafficOf, zipf } from './incident-traffic.js';

const MINUTE_MS = 60_000;
const BY_MINUTE = { windows: { sizeMs: MINUTE_MS } };

/** Minutes of 300 ordinary events, and what `more` adds or puts in their place. */
const minutes = (count, more, seed = 1) =>
  trafficOf(count, (window) => more(window) ?? [[300]], { seed, windowMs: MINUTE_MS });
const during = (first, last, parts) => (window) =>
  window >= first && window <= last ? parts : null;
const timeline = ({ alerts }) => alerts.map(({ at, reason }) => `${at} ${reason}`);
const named = ({ incident }) => incident.culprits.map(({ field, symbol }) => `${field} ${symbol}`);

const attack = (client, url) => () => ({ client, url });
const strangers = (random) => ({ ...ordinary(random), client: `x${random()}` });

test('an attack on two fields is one alert, which lasts as long as it does', async (t) => {
  const events = minutes(55, during(40, 47, [[300], [200, attack('mallory', '/login')]]));
  const run = await judged(events, BY_MINUTE);
  t.deepEqual(timeline(run), ['40 incident', '48 recovered']);
  const [fired, resolved] = run.alerts;
  const sent = events.filter((e) => e.client === 'mallory' && e.time < START_MS + 41 * MINUTE_MS);
  t.deepEqual(fired.incident.culprits.slice(0, 2), [
    { field: 'client', symbol: 'mallory', events: sent.length, usual: 0 },
    { field: 'url', symbol: '/login', events: sent.length, usual: 0 },
  ]);
  t.regex(fired.summary, new RegExp(`surged .* ${sent.length} events`));
  t.notRegex(fired.summary, /mallory|login/);
  t.true(fired.incident.score > 1);
  t.true(resolved.incident.score >= fired.incident.score);
  t.like(resolved.incident.culprits[0], { symbol: 'mallory', usual: 0 });
  t.is(fired.examples.length, 3);
  for (const { line } of fired.examples) t.true(sent.includes(events[line]));
});

test('a new incident during another gets its own alert', async (t) => {
  const first = [200, attack('mallory', '/login')];
  const run = await judged(
    minutes(
      55,
      (window) =>
        during(45, 49, [[300], first, [200, attack('eve', '/admin')]])(window) ??
        during(40, 49, [[300], first])(window),
    ),
    BY_MINUTE,
  );
  t.deepEqual(timeline(run), ['40 incident', '45 superseded', '45 incident', '50 recovered']);
  t.deepEqual(named(run.firing[1]).slice(0, 2), ['client eve', 'url /admin']);
});

for (const [kind, make] of Object.entries({
  flood: strangers,
  botnet: (random) => ({ ...ordinary(random), client: `b${Math.floor(60 * random())}` }),
})) {
  test(`a ${kind} fires it until it ends, and it cites the strangers' events`, async (t) => {
    const events = minutes(52, during(40, 46, [[300], [300, make]]));
    const run = await judged(events, BY_MINUTE);
    t.deepEqual(timeline(run), ['40 incident', '47 recovered']);
    const [{ summary, examples }] = run.firing;
    t.regex(summary, /new values of client/);
    t.true(examples.some(({ line }) => !events[line].client.startsWith('c')));
  });
}

test('a usual symbol that goes missing is named, with its usual count', async (t) => {
  const region = (name) => (random) => ({ ...ordinary(random), url: name });
  const usual = [
    [300, region('north')],
    [300, region('south')],
  ];
  const run = await judged(
    minutes(60, (window) => (window >= 40 && window < 50 ? usual.slice(1) : usual)),
    BY_MINUTE,
  );
  t.deepEqual(timeline(run), ['40 incident', '50 recovered']);
  const [{ symbol, events, usual: count }] = run.firing[0].incident.culprits;
  t.deepEqual([symbol, events], ['north', 0]);
  t.true(count > 250 && count <= 300);
});

test('an outage is one alert, however long it lasts', async (t) => {
  const run = await judged(minutes(520, during(30, 499, [])), BY_MINUTE);
  t.deepEqual(timeline(run), ['30 incident', '500 recovered']);
  t.regex(run.firing[0].summary, /^No events came/);
});

test('the end of the input is not an outage, though the same window before more events is', async (t) => {
  const regular = (random) => ({ client: `c${Math.floor(3 * random())}`, url: '/' });
  const timelineOf = async (count) =>
    timeline(
      await judged(
        minutes(count, (window) => [[window === 200 ? 6 : 1000, regular]]),
        BY_MINUTE,
      ),
    );
  t.deepEqual(await timelineOf(201), []);
  t.deepEqual(await timelineOf(202), ['200 incident', '201 recovered']);
});

test('entropy that leaves its range fires it, though no symbol is new or surges', async (t) => {
  // Each symbol has its turn at the top, so no count is a record and no symbol is a regular.
  const skewed = (window) => (random) => ({
    client: `c${(Math.floor(-Math.log(random()) * 2) + 17 * window) % 200}`,
  });
  const even = (random) => ({ client: `c${Math.floor(200 * random())}` });
  const events = minutes(110, (window) => [[300, window < 105 ? skewed(window) : even]]);
  const { firing } = await judged(events, { ...BY_MINUTE, fields: ['client'] });
  t.regex(firing.at(-1).summary, /^The (entropy|support size) of client rose to/);
  t.is(firing.at(-1).at, 105);
});

for (const factor of [3, 10]) {
  test(`a rush of ${factor} times the usual traffic does not fire it, nor does its end`, async (t) => {
    for (const first of [14, 45]) {
      const events = minutes(first + 20, during(first, first + 12, [[300 * factor]]), first);
      t.deepEqual(timeline(await judged(events, BY_MINUTE)), []);
    }
  });
}

test('a handful of events is no surge, however calm the stream', async (t) => {
  const thin = (random) => ({
    client: `c${Math.floor(5000 * random())}`,
    url: zipf('/', 60, random),
  });
  const events = minutes(90, (window) => [
    [100, thin],
    [window === 85 ? 5 : 0, attack('ada', '/rare')],
  ]);
  t.deepEqual(timeline(await judged(events, BY_MINUTE)), []);
});

test('perfectly steady traffic never fires it', async (t) => {
  const events = Array.from({ length: 50 * 300 }, (_, at) => ({
    client: `c${at % 10}`,
    time: START_MS + (at * HOUR_MS) / 300,
  }));
  t.deepEqual(timeline(await judged(events, { fields: ['client'] })), []);
});

test('one huge event from a new source fires it by weight', async (t) => {
  const flow = (random) => ({
    client: zipf('c', 500, random),
    bytes: Math.ceil(500 / random() ** 0.5),
  });
  const events = minutes(45, () => [[300, flow]]);
  const at = events.findIndex(({ time }) => time > START_MS + 40.5 * MINUTE_MS);
  Object.assign(events[at], { client: 'huge', bytes: 5e9 });
  const readers = { weight: { client: ({ bytes }) => bytes } };
  const { firing } = await judged(events, { ...BY_MINUTE, fields: ['client'], readers });
  t.deepEqual(
    firing.map(({ at }) => at),
    [40],
  );
  t.like(firing[0].incident.culprits[0], { symbol: 'huge', events: 5e9 });
  t.true(firing[0].examples.some(({ line }) => line === at));
});

test('with hopping windows an attack is one alert', async (t) => {
  const events = minutes(50, during(40, 43, [[300], [200, attack('mallory', '/login')]]));
  const { firing } = await judged(events, { windows: { sizeMs: MINUTE_MS, everyMs: 20_000 } });
  t.deepEqual(
    firing.map((alert) => [alert.at, named(alert)[0]]),
    [[40, 'client mallory']],
  );
  t.is(events[firing[0].examples[0].line].client, 'mallory');
});

test('with count windows an attack is one alert', async (t) => {
  const events = minutes(50, during(40, 43, [[300], [200, attack('mallory', '/login')]]));
  const { firing } = await judged(events, { windows: { events: 300 } });
  t.deepEqual(
    firing.map((alert) => named(alert)[0]),
    ['client mallory'],
  );
  t.is(events[firing[0].examples[0].line].client, 'mallory');
});

test('each group has its own incidents and its own examples', async (t) => {
  const inGroup =
    (group, make = ordinary) =>
    (random) => ({ ...make(random), group });
  const events = minutes(46, (window) => [
    [window >= 42 ? 0 : 200, inGroup('a')],
    [200, inGroup('b')],
    [100, inGroup('a', attack('mallory', '/login'))].map((part, at) =>
      at === 0 && window >= 42 ? 0 : part,
    ),
    [window === 40 ? 200 : 0, inGroup('b', attack('mallory', '/login'))],
  ]);
  const { firing } = await judged(events, {
    ...BY_MINUTE,
    readers: { groupBy: ({ group }) => group },
  });
  t.deepEqual(
    firing.map(({ at, group }) => [at, group]),
    [
      [40, 'b'],
      [42, 'a'],
    ],
  );
  t.true(firing[0].examples.length > 0);
  for (const { line } of firing[0].examples)
    t.like(events[line], { group: 'b', client: 'mallory' });
});

test('without names it fires alike, and neither alerts nor state hold a symbol', async (t) => {
  const events = minutes(45, during(40, 44, [[300], [200, attack('mallory', '/login')]]));
  const scores = ({ steps }) =>
    steps.flatMap(({ verdicts = [] }) => verdicts.map(({ score }) => score));
  const withNames = await judged(events, BY_MINUTE);
  for (const options of [
    { ...BY_MINUTE, rule: { nameSymbols: false } },
    { windows: { sizeMs: MINUTE_MS, nameSymbols: false } },
  ]) {
    const run = await judged(events, options);
    t.deepEqual(scores(run), scores(withNames));
    t.like(run.firing[0], { at: 40, incident: { culprits: [] }, examples: [] });
    t.notRegex(
      JSON.stringify(run.steps.map((step) => [step.alerts, step.stateChanges])),
      /mallory|login|"c1\b/,
    );
  }
});

test('it says for how long it is still learning', async (t) => {
  const { steps } = await judged(
    minutes(12, () => null),
    { ...BY_MINUTE, fields: ['client'] },
  );
  const left = steps.flatMap(({ results }) =>
    results.map(({ learning }) => learning?.[0].windowsLeft),
  );
  t.deepEqual(left, [10, 9, 8, 7, 6, 5, 4, 3, 2, 1, undefined, undefined]);
});

test('a pipeline with more fields than it can watch is told to share them out', (t) => {
  const fields = Array.from({ length: 13 }, (_, at) => `f${at}`);
  const context = {
    fields,
    hasDrift: false,
    grouped: false,
    stepMs: 1000,
    hasIntervals: () => true,
  };
  const check = (more) =>
    checkRules([alertRuleSchema.parse({ name: 'it', incident: true, ...more })], context);
  t.regex(check({})[0].message, /up to 10 fields/);
  t.deepEqual(check({ fields: ['f1', 'f2'] }), []);
});

test("explainBy names who sent a heavy symbol's events, and not the widest bystander", async (t) => {
  const crawler = (random) => ({ client: 'crawler', url: `/page-${random()}` });
  const events = minutes(
    42,
    during(40, 40, [[300], [600, attack('mallory', '/login')], [30, crawler]]),
  );
  for (const rule of [{ anomaly: true, field: 'url' }, { fields: ['url'] }]) {
    const { firing } = await judged(events, {
      ...BY_MINUTE,
      rule: { ...rule, explainBy: 'client' },
    });
    t.deepEqual(firing[0].explainedBy, {
      by: 'client',
      of: 'heavy',
      values: [{ value: 'mallory', symbols: 1, share: 1 }],
    });
    t.true(firing[0].examples.some(({ line }) => events[line].client === 'mallory'));
  }
});
