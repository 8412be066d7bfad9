import { compareText } from '../counts/ranking.js';
import { GROUPS_SAMPLED } from '../counts/summary.js';
import type { Place, Verdict } from '../detectors/detector.js';
import type { WindowResult } from '../results/record.js';
import { restored, type Saved } from '../state.js';
import type { StateChange } from '../windows/step.js';
import { redactRecord } from './describe.js';
import { Episodes, type EpisodeOptions, type ScoredWindow } from './episodes.js';
import { deadlineOf, type Deadline } from './judge.js';
import { WARM_START_STATE } from './mute.js';
import type { AlertRecord } from './record.js';
import { awaitsData, type AlertRule } from './rules.js';
import { encodeSeries, keyOf, placeOfRecord, type Series } from './series.js';
import { ALERT_STATE } from './state.js';
import { isWorthKeeping, newWatch, readsField, type Watch } from './watch.js';

export type { ScoredWindow };

/** The rules to evaluate, and what they need to know about the pipeline. */
export interface AlertEngineOptions extends EpisodeOptions {
  rules: readonly AlertRule[];
  grouped: boolean;
  /** Overrides `grouped` by field: any one value for fields that are grouped alike, and null for no groups. */
  groupings?: ReadonlyMap<string, unknown>;
  /** The order of a group's results, where `publish` left some out. Default: by name. */
  fields?: readonly string[];
  /** The times of a window. Null for count windows, which are never empty. */
  boundsOf: ((window: number) => { startMs: number; endMs: number }) | null;
  /** The zone whose days and weeks the traffic follows. Default UTC. */
  zone?: string;
  /** The state that `takeChanges` built up. Keys of other owners are ignored. */
  saved?: Saved;
  /** True leaves out `stateChanges`, and saves the time of writing them. */
  discardsState?: boolean;
  /** The fields with `bursts: ignore`. A baseline does not fire just because that was switched. */
  ignoringBursts?: readonly string[];
  /** False takes the symbols out of alerts that were saved while naming was on. */
  nameSymbols?: boolean;
  /** The groups that one rule remembers; past it, the least recently seen goes. Default 100,000. */
  maxGroups?: number;
}

export interface Judged {
  /** Copies of the results, with what the rules made of each. */
  results: WindowResult[];
  alerts: AlertRecord[];
  /** Of the rules that give scores. */
  verdicts: ScoredWindow[];
}

/**
 * Turns results into alerts: a state machine with no clock and no I/O.
 *
 * A window's alerts come in the order of its results, and then those that its silent groups cause,
 * by rule and group. So they do not depend on where steps are cut, or on a restart between two.
 */
export class AlertEngine {
  readonly #options: AlertEngineOptions;
  readonly #watches: Watch[];
  /** Series to write at the next `takeChanges`; null deletes. */
  readonly #changes = new Map<string, Series | null>();
  /** Saved series whose rule has changed or gone. The first step settles them. */
  #outdated: Series[] = [];
  readonly #episodes: Episodes;
  #turn = 0;
  #closedBefore = -Infinity;
  #lostThrough = -Infinity;
  #excusedThrough = -Infinity;
  #hasResults = false;

  constructor(options: AlertEngineOptions) {
    this.#options = options;
    const { rules, boundsOf, zone, fields, ignoringBursts } = options;
    const stepMs = boundsOf && boundsOf(1).startMs - boundsOf(0).startMs;
    this.#watches = rules.map((rule) => newWatch(rule, { stepMs, zone, fields, ignoringBursts }));
    this.#episodes = new Episodes(options, restored(WARM_START_STATE, options.saved));
    for (const series of restored(ALERT_STATE, options.saved)) this.#restore(series);
  }

  /**
   * Judges results, in order of window and group; then the silence in every window before
   * `closedBefore`.
   */
  judge(
    given: readonly WindowResult[],
    closedBefore: number | null,
    lostThrough = -Infinity,
  ): Judged {
    this.#lostThrough = lostThrough;
    for (const series of this.#outdated.splice(0)) this.#settleOutdated(series);
    const results = given.map((result) => ({ ...result }));
    let groupStart = 0;
    for (const [at, result] of results.entries()) {
      const { window, record } = result;
      this.#closeBefore(window);
      if (record.flags.includes(GROUPS_SAMPLED)) this.#excuseSilence(window);
      const next = results[at + 1] as WindowResult | undefined;
      const endsGroup = next?.window !== window || next.record.group !== record.group;
      for (const watch of this.#watches) {
        if (watch.needs.holdsInSilence && this.#isGroupedLike(watch, record.field)) {
          this.#expect(watch, record.group, window);
        }
        if (!watch.needs.together) this.#observe(watch, [result]);
        else if (endsGroup) this.#observe(watch, results.slice(groupStart, at + 1));
      }
      if (endsGroup) groupStart = at + 1;
      this.#hasResults = true;
    }
    // The end of a file closes every window, but it is not a silence.
    if (closedBefore !== null && closedBefore < Infinity) this.#closeBefore(closedBefore);
    return {
      results,
      alerts: this.#episodes.alerts.splice(0),
      verdicts: this.#episodes.verdicts.splice(0),
    };
  }

  /** Resolves the alerts that would have vanished by now, had the empty windows of a silence closed. */
  lapse(silentUntilMs: number): AlertRecord[] {
    this.#applyDeadlines(
      ({ window, action }, { firing }) =>
        firing !== null && action === 'vanished' && this.#placeOf(window).endMs! <= silentUntilMs,
    );
    return this.#episodes.alerts.splice(0);
  }

  /** What to save so that a new engine carries on from here. */
  takeChanges(): StateChange[] {
    const changes = (this.#options.discardsState ? [] : [...this.#changes]).map(
      ([key, series]) => ({
        key,
        value: series && encodeSeries(series),
      }),
    );
    this.#changes.clear();
    for (const watch of this.#watches) watch.oldestFirst = undefined;
    return changes;
  }

  /** The `firing` record of each open episode. */
  firing(): AlertRecord[] {
    const all = new Set(this.#outdated);
    for (const watch of this.#watches) for (const series of watch.series.values()) all.add(series);
    return [...all]
      .filter((series) => series.firing)
      .sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1))
      .map((series) => series.firing!.record);
  }

  isFiring(group: string | null): boolean {
    return this.#watches.some(({ series }) => series.get(group)?.firing);
  }

  /** The groups that some rule lists or remembers, whose every result it must see. */
  watchedGroups(): Set<string | null> {
    return new Set(this.#watches.flatMap(({ groups, series }) => [...(groups ?? series.keys())]));
  }

  /** Whether a result like this one would leave a trace, if its group is none of `watchedGroups`. */
  concerns(result: WindowResult): boolean {
    const { record, window } = result;
    const seen = { results: [result], learned: null, firedIn: null, isHolding: false };
    return this.#watches.some((watch) => {
      const { needs, groups } = watch;
      if (awaitsData(needs) && record.flags.includes(GROUPS_SAMPLED)) return true;
      if (needs.holdsInSilence) return !groups || !this.#hasResults;
      if (groups || !readsField(watch, record.field)) return false;
      const { state, learned } = watch.observe({ ...placeOfRecord(window, record), ...seen });
      return needs.emptyWindows ? state !== 'unjudged' : state === 'unusual' || Boolean(learned);
    });
  }

  /** A group that is missing from a sample of the groups has not fallen silent. */
  #excuseSilence(window: number): void {
    if (window <= this.#excusedThrough || !this.#options.boundsOf) return;
    this.#excusedThrough = window;
    for (const { needs, series } of this.#watches) {
      for (const each of awaitsData(needs) ? series.values() : []) {
        if (needs.emptyWindows) each.shown = window;
        else if (each.firing) continue;
        else each.seen = this.#placeOf(window);
        this.#changes.set(keyOf(each), each);
      }
    }
  }

  #watchOf({ alert, group }: Series): Watch | undefined {
    const watch = this.#watches.find(({ rule }) => rule.name === alert);
    if (!watch || watch.groups?.has(group) === false) return undefined;
    const fits = this.#groupingsOf(watch).some((each) => (each === null) === (group === null));
    return fits ? watch : undefined;
  }

  #groupingsOf(watch: Watch): unknown[] {
    const { groupings, grouped } = this.#options;
    return (watch.groupings ??= groupings
      ? [...groupings].filter(([field]) => readsField(watch, field)).map(([, each]) => each)
      : [grouped || null]);
  }

  /** A group of another grouping says nothing of what a rule should expect. */
  #isGroupedLike(watch: Watch, field: string): boolean {
    const { groupings } = this.#options;
    return !groupings || !!watch.groups || this.#groupingsOf(watch).includes(groupings.get(field));
  }

  #restore(series: Series): void {
    this.#turn = series.turn + 1;
    const watch = this.#watchOf(series);
    if (this.#options.nameSymbols === false || watch?.rule.nameSymbols === false) {
      // Its group may stay silent, and the saved names must go all the same.
      const before = encodeSeries(series);
      if (series.firing) redactRecord(series.firing.record);
      if (series.baseline?.of === watch?.measure) watch?.detector.redact?.(series.baseline, null);
      if (encodeSeries(series) !== before) this.#changes.set(keyOf(series), series);
    }
    watch?.series.set(series.group, series);
    if (watch?.fingerprint !== series.rule) this.#outdated.push(series);
  }

  #settleOutdated(series: Series): void {
    const watch = this.#watchOf(series);
    const { firing } = series;
    // A no-data alert fired after its group was last seen. Its next episode must come later still.
    if (firing && firing.window > series.seen.window) {
      series.seen = placeOfRecord(firing.window, firing.record);
    }
    // The new rule must be shown the silence that the old one had gone through.
    if (firing && this.#options.boundsOf && (series.shown ?? -Infinity) > series.seen.window) {
      series.seen = this.#placeOf(series.shown!);
    }
    this.#episodes.resolve(series, watch ? 'rule-changed' : 'rule-removed', { place: series.seen });
    // Tuning a rule's margins should not blind it for another warm-up.
    const keep =
      watch && (series.baseline ? series.baseline.of === watch.measure : awaitsData(watch.needs));
    if (keep) series.rule = watch.fingerprint;
    else watch?.series.delete(series.group);
    this.#changes.set(keyOf(series), keep ? series : null);
  }

  /** Shows a rule those that it reads of one group's results, which are the engine's own copies. */
  #observe(watch: Watch, all: readonly WindowResult[]): void {
    const [{ record, window }] = all;
    if (watch.groups?.has(record.group) === false) return;
    const results = all.filter((result) => readsField(watch, result.record.field));
    if (results.length === 0) return;
    const place = placeOfRecord(window, record);
    const known = watch.series.get(record.group);
    const series = known ?? this.#newSeries(watch, record.group, place);
    const verdict = this.#episodes.show(watch, series, place, results);
    for (const result of results) annotate(result, watch.rule.name, verdict);
    if (verdict.state !== 'unjudged') {
      series.seen = place;
      if (isWorthKeeping(watch, series)) this.#remember(watch, series, place);
      else if (known) this.#drop(watch, series);
    } else if (known && !this.#options.boundsOf) {
      // With time windows this is settled along with the window's other silent groups.
      const deadline = deadlineOf(watch, series, this.#lostThrough);
      if (deadline && deadline.window <= window) this.#expire(watch, series, place, deadline);
    } else if (known && watch.needs.emptyWindows) this.#changes.set(keyOf(series), series);
  }

  /** Starts waiting for a group's data once anything shows that it should come. */
  #expect(watch: Watch, group: string | null, window: number): void {
    if (!this.#options.boundsOf) return;
    // Listed groups are never forgotten, so they need adding only once.
    const listed = this.#hasResults ? [] : watch.rule.groups;
    for (const expected of watch.groups ? (listed ?? []) : [group]) {
      if (watch.series.has(expected)) continue;
      const series = this.#newSeries(watch, expected, this.#placeOf(window - 1));
      this.#remember(watch, series, this.#placeOf(window));
    }
  }

  #newSeries({ rule, fingerprint }: Watch, group: string | null, seen: Place): Series {
    const empty = { run: null, baseline: null, firing: null };
    return { alert: rule.name, group, rule: fingerprint, turn: 0, seen, ...empty };
  }

  #remember(watch: Watch, series: Series, place: Place): void {
    series.turn = this.#turn++;
    watch.series.delete(series.group);
    watch.series.set(series.group, series);
    this.#changes.set(keyOf(series), series);
    if (watch.series.size > (this.#options.maxGroups ?? 100_000)) {
      // A new iterator would first step over every series that has just been dropped.
      const oldest = (watch.oldestFirst ??= watch.series.values()).next().value as Series;
      this.#episodes.resolve(oldest, 'forgotten', { place });
      this.#drop(watch, oldest);
    }
  }

  #drop(watch: Watch, series: Series): void {
    watch.series.delete(series.group);
    this.#changes.set(keyOf(series), null);
  }

  /** Applies what silence has done, going straight from one deadline to the next. */
  #closeBefore(end: number): void {
    if (!this.#options.boundsOf || end <= this.#closedBefore) return;
    this.#closedBefore = end;
    this.#applyDeadlines(({ window }) => window < end);
  }

  #applyDeadlines(isDue: (deadline: Deadline, series: Series) => boolean): void {
    const firstNew = this.#episodes.alerts.length;
    const raised: { window: number; rank: number; alert: AlertRecord }[] = [];
    for (const [rank, watch] of this.#watches.entries()) {
      for (const series of watch.series.values()) {
        while (watch.series.has(series.group)) {
          const deadline = deadlineOf(watch, series, this.#lostThrough);
          if (!deadline || !isDue(deadline, series)) break;
          const { window } = deadline;
          this.#expire(watch, series, this.#placeOf(window), deadline);
          for (const alert of this.#episodes.alerts.splice(firstNew))
            raised.push({ window, rank, alert });
        }
      }
    }
    raised.sort(
      (a, b) => a.window - b.window || a.rank - b.rank || compareText(a.alert.group, b.alert.group),
    );
    for (const { alert } of raised) this.#episodes.alerts.push(alert);
  }

  #expire(watch: Watch, series: Series, place: Place, { action }: Deadline): void {
    if (action === 'show') this.#episodes.show(watch, series, place, []);
    else if (action === 'fire') this.#episodes.fireInSilence(watch, series, place);
    else this.#episodes.resolve(series, action, { place });
    if (series.firing?.record.muted && awaitsData(watch.needs)) series.shown = place.window;
    if (action === 'forgotten' || !isWorthKeeping(watch, series)) this.#drop(watch, series);
    else this.#changes.set(keyOf(series), series);
  }

  #placeOf(window: number): Place {
    const { startMs, endMs } = this.#options.boundsOf!(window);
    return { window, startMs, endMs };
  }
}

/** Tells the dashboard and the metrics what a rule made of a result. */
function annotate(
  result: WindowResult,
  alert: string,
  { windowsLeft, limits }: Verdict<object>,
): void {
  if (windowsLeft) result.learning = [...(result.learning ?? []), { alert, windowsLeft }];
  if (limits) result.limits = [...(result.limits ?? []), { alert, ...limits }];
}
