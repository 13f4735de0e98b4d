import { within } from '../core/countdown.js';
import { causeOf } from '../core/events.js';
import { coded, FloatwireError } from '../wire/errors.js';
import { canonicalId } from '../wire/ids.js';
import { nearest } from '../wire/nearest.js';
import { didYouMean, quoted } from '../wire/text.js';
import { type Opened, type Place, ROUTE_KINDS, type RouteKind } from './app.js';
import type { RouteContext } from './context.js';
import type { RouteInfo, RouteStats } from './info.js';
import type { Game } from './rooms/game.js';
import type { Route, Version } from './route.js';
import { SavedRoutes } from './saved.js';
import type { Folder } from './state-file.js';

const TICK_MS = 500;
const TICKS_PER_RETRY = 4;
/** How long the start waits for saved routes, whose names may be slow to look up. */
const RESTORE_SECONDS = 2;

/**
 * All routes of a hub, and the one way in which any is opened, changed, saved and tried again. Every hub has a table, so
 * this file imports little: `route.ts`, and the apps with it, are loaded with the first route.
 */
export class RouteTable {
  private readonly routes = new Map<string, Route>();
  private readonly saved: SavedRoutes;
  private readonly retrying = new Set<Route>();
  /** Changes happen one at a time, so that each is checked against the table as it really is. */
  private lastChange: Promise<unknown> = Promise.resolve();
  private ticker: NodeJS.Timeout | undefined;
  private ticks = 0;
  private numbered = 0;
  private readonly problem = (error: FloatwireError): void =>
    this.hub.emit({ type: 'problem', component: 'bridge', cause: causeOf(error) });

  /** `hubPlaces` says where the hub itself listens. */
  constructor(
    private readonly hub: RouteContext,
    private readonly folder: Folder,
    private readonly hubPlaces: () => Place[],
  ) {
    this.saved = new SavedRoutes(folder, this.problem);
  }

  /** Opens the routes of flags, whose failure stops the start, and then the saved ones, whose failure does not. */
  async start(flags: Record<RouteKind, readonly string[]>): Promise<void> {
    this.ticker = setInterval(() => this.tick(), TICK_MS);
    for (const kind of ROUTE_KINDS) {
      for (const [index, url] of flags[kind].entries()) {
        const route = await this.newRoute(`fixed-${kind}-${index + 1}`, kind, true, url);
        try {
          await this.open(route, route.version, () => this.checkLimit());
        } catch (error) {
          throw new FloatwireError(coded(error).code, `${coded(error).message} (In --${kind}.)`);
        }
      }
    }
    await this.restore();
  }

  list(): RouteInfo[] {
    return Array.from(this.routes.values(), ({ info }) => info);
  }

  stats(): RouteStats {
    const stats: RouteStats = { states: { waiting: 0, live: 0, quiet: 0, failed: 0 }, messages: {}, ignored: {} };
    for (const { id, story } of this.routes.values()) {
      stats.states[story.state]++;
      stats.messages[id] = story.messages;
      stats.ignored[id] = story.ignoredCount;
    }
    return stats;
  }

  /** Once `signal` has aborted, the asker has been told that it failed, so nothing may change. */
  async add(kind: RouteKind, url: string, signal: AbortSignal): Promise<RouteInfo> {
    const taken = [...this.saved.names(), ...this.routes.keys()];
    this.numbered =
      1 + taken.reduce((most, id) => Math.max(most, Number(/^\w+-(\d{1,9})$/.exec(id)?.[1] ?? 0)), this.numbered);
    const route = await this.newRoute(`${kind}-${this.numbered}`, kind, false, url);
    await this.open(route, route.version, () => {
      signal.throwIfAborted();
      this.checkLimit();
      this.save(route, url);
    });
    return route.info;
  }

  async set(id: string, given: string, signal: AbortSignal): Promise<RouteInfo> {
    const route = this.changeable(id);
    const url = route.withSecrets(given);
    await this.open(route, { url }, () => {
      signal.throwIfAborted();
      this.save(this.changeable(id), url);
    });
    return route.info;
  }

  remove(id: string, signal: AbortSignal): Promise<void> {
    return this.inTurn(() => {
      const route = this.changeable(id);
      signal.throwIfAborted();
      this.save(route, undefined);
      this.routes.delete(id);
      route.running?.forget?.();
      route.say('removed', 'It has been removed.');
      return route.close();
    });
  }

  /** The rooms that are running. */
  games(): Game[] {
    return [...this.routes.values()].flatMap(({ running }) => running?.game ?? []);
  }

  /** Sets or clears the neutral pose of the shape or room that makes the stream `id`. */
  zero(id: string, clear: boolean): RouteInfo {
    const shapes = [...this.routes.values()].filter(({ running }) => running?.zero);
    const idOf = ({ version }: Route): string => version.plan?.makes ?? '';
    const route = shapes.find((each) => idOf(each).toLowerCase() === canonicalId(id).toLowerCase());
    if (!route) {
      const ofInput = shapes.find(({ version }) => version.plan?.takes?.includes(id));
      const hint = didYouMean(ofInput ? idOf(ofInput) : nearest(id, shapes.map(idOf)));
      const cure = hint || ' Add one first, with Tune on the dashboard or "npx floatwire route add shape".';
      throw new FloatwireError('not_found', `No shape makes the stream ${quoted(id)}.${cure}`);
    }
    route.running?.zero?.(clear);
    return route.info;
  }

  async close(): Promise<void> {
    clearInterval(this.ticker);
    await this.lastChange;
    await Promise.all(Array.from(this.routes.values(), (route) => route.close()));
    this.routes.clear();
  }

  private async newRoute(id: string, kind: RouteKind, fixed: boolean, url: string): Promise<Route> {
    const { Route, savedIn } = await import('./route.js');
    return new Route(this.hub, savedIn(this.folder, this.problem), id, kind, fixed, { url });
  }

  private async restore(): Promise<void> {
    try {
      for (const { route: id, kind, url } of this.saved.read()) {
        // A kind that this release does not know fails when it is opened, and stays in the file.
        const route = await this.newRoute(id, kind as RouteKind, false, url);
        this.checkLimit();
        if (!this.routes.has(id)) this.routes.set(id, route);
      }
    } catch (error) {
      this.problem(coded(error));
    }
    await within(this.retryAll(), RESTORE_SECONDS);
  }

  /** Makes `version` the route's, or throws and leaves all as it was. `commit` is the last step that may fail. */
  private async open(route: Route, version: Version, commit: () => void): Promise<void> {
    const plan = await route.plan(version);
    await this.inTurn(async () => {
      route.checkAgainst(this.routes.values(), { ...version, plan }, this.hubPlaces());
      const displaces = route.standsInWayOf(plan);
      if (displaces) await route.stop();
      let opened: Opened | undefined;
      try {
        opened = await plan.open(route);
        if (this.hub.gate.closing) throw this.hub.gate.closing;
        commit();
      } catch (error) {
        await opened?.close();
        if (displaces) void this.retry(route);
        throw error;
      }
      version.plan = plan;
      this.routes.set(route.id, route);
      await route.run(version, opened);
    });
  }

  private inTurn<Result>(change: () => Promise<Result>): Promise<Result> {
    const done = this.lastChange.then(() => {
      if (this.hub.gate.closing) throw this.hub.gate.closing;
      return change();
    });
    this.lastChange = done.catch(() => {});
    return done;
  }

  private tick(): void {
    if (this.hub.gate.closing) return;
    for (const route of this.routes.values()) if (route.running) route.report();
    if (++this.ticks % TICKS_PER_RETRY === 0) void this.retryAll();
  }

  private retryAll(): Promise<unknown> {
    return Promise.all([...this.routes.values()].filter(({ running }) => !running).map((route) => this.retry(route)));
  }

  private async retry(route: Route): Promise<void> {
    if (this.retrying.has(route)) return;
    const { version } = route;
    const isWanted = (): boolean => this.routes.get(route.id) === route && route.version === version && !route.running;
    this.retrying.add(route);
    try {
      await this.open(route, version, () => {
        if (!isWanted()) throw new Error('It was changed or removed meanwhile.');
      });
    } catch (error) {
      if (isWanted() && !this.hub.gate.closing) route.fail(coded(error));
    } finally {
      this.retrying.delete(route);
    }
  }

  private changeable(id: string): Route {
    const route = this.routes.get(id);
    if (!route) {
      const hint = didYouMean(nearest(id, this.routes.keys())) || ' "npx floatwire route ls" lists them.';
      throw new FloatwireError('not_found', `There is no route ${quoted(id)}.${hint}`);
    }
    if (route.fixed)
      throw new FloatwireError(
        'bad_option',
        `The route ${id} comes from --${route.kind} or the config file; change it there.`,
      );
    return route;
  }

  private checkLimit(): void {
    const { maxRoutes } = this.hub.settings;
    if (this.routes.size >= maxRoutes)
      throw new FloatwireError('too_many_routes', `The hub is at its limit of ${maxRoutes} routes (--max-routes).`);
  }

  /** Without a `url`, the route is saved no more. */
  private save({ id, kind }: Route, url: string | undefined): void {
    const running = [...this.routes.values()].flatMap((each) =>
      each.fixed ? [] : { route: each.id, kind: each.kind, url: each.version.url },
    );
    this.saved.update(id, url === undefined ? undefined : { route: id, kind, url }, running);
  }
}
