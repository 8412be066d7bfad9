import assert from 'node:assert/strict';
import test from 'ava';
import fc from 'fast-check';
import { seededRandom } from '../../../src/estimation/profile/random.js';
import { PackedMap } from '../../../src/stream/counts/packed-map.js';
import { createWindows } from '../../../src/stream/windows/create.js';
import {
  drifts,
  explainers,
  logs,
  MANY_GROUPS,
  schedules,
  shapes,
  tightLimits,
} from '../windows/arbitraries.js';
import { batch, Driver, plainProfile } from '../windows/drive.js';

function closed(options, events) {
  const driver = new Driver({ sizeMs: 10, ...options });
  driver.append(0, events);
  return driver.finish();
}

const tries = (group, accounts, time = 0) =>
  Array.from({ length: accounts }, (_, account) => ({
    group,
    time,
    symbol: `${group}/${account}`,
  }));

test('a packed map follows a Map as values grow, shrink and go', (t) => {
  const names = fc.constantFrom(null, '', 'ÿ', '\ud800', 'x'.repeat(5000), ...'abcdefghijklmnop');
  const changes = fc.array(fc.tuple(names, fc.integer({ min: -40, max: 200 })), { size: 'large' });
  const property = fc.property(changes, (all) => {
    const [packed, plain] = [new PackedMap(), new Map()];
    for (const [turn, [name, by]] of all.entries()) {
      const id = packed.idOf(name, true);
      const value = plain.get(name) ?? [];
      if (value.length + by < 0) {
        packed.remove(id);
        plain.delete(name);
        continue;
      }
      packed.resize(id, by);
      packed.data.fill(turn, packed.start(id) + value.length, packed.end(id));
      plain.set(name, by < 0 ? value.slice(0, by) : [...value, ...new Array(by).fill(turn & 255)]);
    }
    const held = new Map();
    packed.forEach((id) =>
      held.set(packed.nameOf(id), [...packed.data.subarray(packed.start(id), packed.end(id))]),
    );
    assert.deepEqual(held, plain);
  });
  t.notThrows(() => fc.assert(property, { seed: 1, numRuns: 50 }));
});

test('groups of every size get the profile and the heaviest symbols that plain counting gives', (t) => {
  const random = seededRandom(2);
  const events = Array.from({ length: 12_000 }, () => {
    const rank = Math.floor(600 ** random());
    const symbol = Math.floor((rank % 2 ? 3 : 900) ** random());
    // A name of over 255 bytes does not fit the flat table.
    return { time: 0, group: `g${rank}`, symbol: symbol === 7 ? '語'.repeat(100) : `s${symbol}` };
  });
  const profiles = closed({}, events);
  const groups = [...new Set(events.map(({ group }) => group))].sort();
  t.deepEqual(
    profiles.map(({ group }) => group),
    groups,
  );
  for (const { group, profile, topSymbols } of profiles) {
    const symbols = events.filter((event) => event.group === group).map(({ symbol }) => symbol);
    const counts = [...new Set(symbols)].sort().map((symbol) => {
      const count = symbols.filter((other) => other === symbol).length;
      return { symbol, count, share: count / symbols.length };
    });
    assert.deepEqual(profile, plainProfile(symbols));
    assert.deepEqual(topSymbols, counts.sort((a, b) => b.count - a.count).slice(0, 5));
  }
});

test('a heavy symbol that comes after a small window was thinned is still named', (t) => {
  const rare = Array.from({ length: 300 }, (_, at) => ({ time: 0, symbol: `rare ${at}` }));
  for (const symbol of 'abcdef') {
    const heavy = Array.from({ length: 600 }, () => ({ time: 0, symbol }));
    const windows = createWindows({ fields: ['symbol'], sizeMs: 10, limits: { symbols: 64 } });
    windows.push(batch([...rare, ...heavy]));
    t.is(windows.finish().profiles[0].topSymbols[0].symbol, symbol);
  }
});

test('long groups that take turns in large batches are counted as plain counting has them', (t) => {
  const random = seededRandom(3);
  const events = Array.from({ length: 40_000 }, (_, at) => ({
    time: 0,
    group: `g${Math.floor((100 + at / 1000) * random())}`,
    symbol: `s${Math.floor(2000 ** random())}`,
  }));
  const windows = createWindows({ fields: ['symbol'], sizeMs: 10 });
  for (let at = 0; at < events.length; at += 5000)
    windows.push(batch(events.slice(at, at + 5000), 0, at));
  const { profiles } = windows.finish();
  t.is(profiles.length, new Set(events.map(({ group }) => group)).size);
  for (const { group, profile } of profiles) {
    const own = events.filter((event) => event.group === group);
    t.deepEqual(profile, plainProfile(own.map(({ symbol }) => symbol)));
  }
});

test('past the limits too, results depend neither on the order of fetching nor on crashes', (t) => {
  const partitions = fc.boolean().chain((rates) => {
    // Long names move their groups out of the flat table, at a moment that depends on the order.
    const log = logs({ strays: true, rates, groups: MANY_GROUPS }).map((events) =>
      events.map((e) => (e.symbol === 'c' ? { ...e, symbol: '語'.repeat(100) } : e)),
    );
    return fc.tuple(log, log, log);
  });
  const flags = new Set();
  const property = fc.property(
    shapes,
    drifts,
    partitions,
    schedules,
    tightLimits,
    explainers,
    (shape, drift, all, schedule, limits, explainBy) => {
      const options = { ...shape, drift, explainBy, limits, maxJumpMs: 20 };
      const [calm, rough] = [0, 1].map(() => new Driver(options, 3));
      for (const driver of [calm, rough]) all.forEach((events, id) => driver.append(id, events));
      for (const { partition, most, crashes } of schedule) {
        rough.read(partition, most);
        if (crashes) rough.crash();
      }
      assert.equal(JSON.stringify(rough.finish()), JSON.stringify(calm.finish()));
      for (const profile of calm.profiles) for (const flag of profile.flags) flags.add(flag);
    },
  );
  t.notThrows(() => fc.assert(property, { seed: 3, numRuns: 100 }));
  t.true(['groups-sampled', 'groups-limited', 'symbols-sampled'].every((flag) => flags.has(flag)));
});

test('a small limit keeps the widest groups, with all their events, and says so', (t) => {
  const events = [
    ...tries('late', 40),
    ...tries('a', 2, 5),
    ...tries('b', 1, 5),
    ...tries('late', 1000, 5),
  ];
  const publish = { isJudged: false };
  const window = closed({ everyMs: 5, limits: { groups: 2 }, publish }, events).filter(
    (p) => p.startMs === 0,
  );
  t.deepEqual(
    window.map((p) => [p.group, p.events, p.flags]),
    [
      ['a', 2, ['groups-limited']],
      ['late', 1040, ['groups-limited']],
    ],
  );
});

test('a wide group survives a crowd past the limit, and no narrow one passes for wide', (t) => {
  const crowd = Array.from({ length: 8000 }, (_, index) =>
    tries(`g${index}`, 1 + (index % 3)),
  ).flat();
  const profiles = closed({ limits: { heldGroups: 1500 } }, [...crowd, ...tries('scanner', 3000)]);
  const scanner = profiles.pop();
  t.like(scanner, { group: 'scanner', flags: ['groups-sampled'], keptOneIn: 16 });
  // Three deviations of a sample of 1 in 16.
  t.true(Math.abs(scanner.distinct - 3000) < 3 * Math.sqrt(3000 * 15));
  t.true(profiles.length > 500 && profiles.length < 1500);
  t.true(
    profiles.every((p) => p.distinct <= 3 && p.flags.join() === 'groups-sampled,incomplete-window'),
  );
});

test('publish chooses by distinct symbols, and by name among equals', (t) => {
  const events = Object.entries({ e: 300, d: 3, c: 3, b: 3, a: 1 }).flatMap(([group, n]) =>
    tries(group, n),
  );
  const chosen = (publish) =>
    closed({ publish: { ...publish, isJudged: false } }, events)
      .map(({ group }) => group)
      .join('');
  t.deepEqual(
    [{ top: 3 }, { minDistinct: 3 }, { top: 2, minDistinct: 4 }, { top: 0 }, { top: 9 }].map(
      chosen,
    ),
    ['bce', 'bcde', 'e', '', 'abcde'],
  );
});

test('a group with a few events takes under 150 bytes, its names included', (t) => {
  const groups = 20_000;
  const events = Array.from({ length: 4 * groups }, (_, index) => {
    const group = index % groups;
    return {
      time: 0,
      group: `203.0.${group >> 8}.${group & 255}`,
      symbol: `user${index % (3 * groups)}`,
    };
  });
  const { symbolBytes } = createWindows({ fields: ['symbol'] }).push(batch(events));
  t.true(symbolBytes / groups < 150, `${symbolBytes / groups} bytes`);
});
