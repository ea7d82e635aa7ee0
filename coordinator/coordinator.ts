import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Server } from '@grpc/grpc-js';
import { HealthImplementation } from 'grpc-health-check';
import type { Logger } from 'pino';
import { NewerVersionError } from '../numerics/newer-version.ts';
import { services, VERSION } from '../proto/contract.ts';
import { parseAddress } from '../proto/security.ts';
import { addGauges } from './gauges.ts';
import { Bus } from './jetstream/bus.ts';
import { connectNats, type Nats, type NatsOptions, whileStarting } from './jetstream/connection.ts';
import { checkLayout } from './jetstream/layout.ts';
import { WorkQueue } from './jetstream/queue.ts';
import { JetStreamStore } from './jetstream/store.ts';
import { Admission } from './jobs/admission.ts';
import { Catalogue } from './jobs/catalogue.ts';
import { CleanUp, type Retention } from './jobs/clean-up.ts';
import { Desk } from './jobs/desk.ts';
import { Intake } from './jobs/intake.ts';
import { Metrics } from './metrics.ts';
import type { Context, News, Order, Peer } from './peers.ts';
import { type Presence, Roster } from './roster.ts';
import { Access, type AccessOptions } from './service/access.ts';
import { Handlers } from './service/handlers.ts';
import { jobsService } from './service/jobs-service.ts';
import { nodesService } from './service/nodes-service.ts';
import { createGrpcServer, listen, serveMetrics } from './service/server.ts';
import { Broker } from './tasks/broker.ts';
import { QueueDispatcher } from './tasks/queue-dispatcher.ts';
import { timingOf } from './timing.ts';

export interface CoordinatorOptions extends NatsOptions, AccessOptions, Retention {
  readonly listen: string;
  /** Where to serve Prometheus metrics, if anywhere. */
  readonly metrics?: string;
  /** How long a node or a coordinator may be silent before its work goes to another. */
  readonly leaseSeconds: number;
  /** The length of a segment, for jobs that name none. */
  readonly checkpointSeconds: number;
}

const HEALTH_NAMES: readonly string[] = ['', 'posteriori.v1.Jobs', 'posteriori.v1.Nodes'];
/** Nodes that join together are announced together. */
const ANNOUNCE_MILLISECONDS: number = 20;

function openStreams(nats: Nats, queue: WorkQueue<Order>): Promise<JetStreamStore> {
  return whileStarting(async () => {
    const store = await JetStreamStore.open(nats);
    await queue.ensure();
    return store;
  });
}

/** Puts a coordinator's parts together, and keeps their time. It holds nothing that JetStream lacks. */
export class Coordinator {
  address: string = '';
  private readonly dispatcher: QueueDispatcher;
  private readonly broker: Broker;
  private readonly admission: Admission;
  private readonly cleanUp: CleanUp;
  private readonly server: Server;
  private readonly health = new HealthImplementation();
  private readonly closed = new AbortController();
  private announcement: NodeJS.Timeout | undefined;
  /** Beats since NATS was lost, or undefined while it is there. */
  private outage: number | undefined;
  private isClosing: boolean = false;

  private constructor(
    private readonly nats: Nats,
    private readonly context: Context,
    catalogue: Catalogue,
    access: Access,
    options: CoordinatorOptions,
  ) {
    const { signal: closed } = this.closed;
    setMaxListeners(0, closed);
    const announceSoon = (): void => {
      this.announcement ??= setTimeout(() => this.announce(), ANNOUNCE_MILLISECONDS);
    };
    const dispatcher = new QueueDispatcher(context, () => this.announce());
    const { checkpointSeconds } = options;
    this.dispatcher = dispatcher;
    this.broker = new Broker(context, announceSoon);
    this.admission = new Admission({
      ...context,
      catalogue,
      dispatcher,
      checkpointSeconds,
      closed,
    });
    this.cleanUp = new CleanUp(context, catalogue, options);
    const discover = (): void => this.admission.discover();
    const intake = new Intake(context, catalogue, discover);
    const desk = new Desk(context, catalogue, discover);
    const handlers = new Handlers(context);
    const nodes = nodesService(context, this.broker, handlers, () => this.trouble());
    this.server = createGrpcServer(access, handlers);
    this.server.addService(services.Jobs.service, jobsService(context, intake, desk, handlers));
    this.server.addService(services.Nodes.service, nodes);
    this.health.addToServer(this.server);
  }

  static async start(options: CoordinatorOptions, logger: Logger): Promise<Coordinator> {
    const access = new Access(options);
    const address = parseAddress(options.listen, '--listen');
    const metricsAddress = options.metrics ? parseAddress(options.metrics, '--metrics') : undefined;
    access.checkExposure(address, '--listen');
    access.checkExposure(metricsAddress ?? address, '--metrics');
    const nats = await connectNats(options);
    let coordinator: Coordinator | undefined;
    try {
      const timing = timingOf(options.leaseSeconds);
      const queue = new WorkQueue<Order>(nats, timing.leaseMilliseconds);
      const store = await openStreams(nats, queue);
      const catalogue = new Catalogue(store.records);
      const bus = new Bus<Peer, News>(nats.connection, timing.leaseMilliseconds / 2);
      const metrics = new Metrics();
      const context = { store, queue, bus, roster: new Roster(bus), timing, logger, metrics };
      coordinator = new Coordinator(nats, context, catalogue, access, options);
      const scraped = metricsAddress && (await serveMetrics(metrics, metricsAddress, access));
      coordinator.closed.signal.addEventListener('abort', () => scraped?.close());
      coordinator.address = await listen(coordinator.server, address, access);
      coordinator.begin(Boolean(scraped));
      const facts = { address: coordinator.address, metrics: scraped?.address, version: VERSION };
      logger.info({ ...facts, coordinator: bus.self, replicas: nats.replicas }, 'listening');
      return coordinator;
    } catch (error) {
      coordinator?.closed.abort();
      await nats.connection.close();
      throw error;
    }
  }

  private begin(isScraped: boolean): void {
    const { bus, roster, timing, metrics } = this.context;
    const { dispatcher, admission, broker } = this;
    bus.serve({
      presence: () => this.presence(),
      claim: (attempt) => dispatcher.claim(attempt),
      beat: (attempts) => attempts.map((attempt) => dispatcher.hear(attempt)),
      report(attempt): true {
        dispatcher.report(attempt);
        return true;
      },
      progress: (job) => admission.owned.get(job)?.progress() ?? null,
      cancel(job): true {
        admission.owned.get(job)?.stop();
        return true;
      },
    });
    bus.listen('presence', (presence) => presence.coordinator !== bus.self && this.hear(presence));
    bus.listen('departure', (coordinator) => {
      roster.forget(coordinator);
      admission.restart();
    });
    bus.listen('vacancy', () => admission.restartSoon());
    addGauges(metrics, broker, admission, dispatcher);
    if (isScraped) {
      metrics.watchProcess();
    }
    const clock = setInterval(() => this.beat(), timing.beatMilliseconds);
    this.closed.signal.addEventListener('abort', () => clearInterval(clock));
    void this.followNats();
    this.beat();
  }

  private presence(): Presence {
    const nodes = [...this.broker.nodes].filter(({ isDraining }) => !isDraining);
    return {
      coordinator: this.context.bus.self,
      release: VERSION,
      nodes: nodes.map((node) => node.summary()),
      lanes: this.dispatcher.lanes,
    };
  }

  private announce(): void {
    clearTimeout(this.announcement);
    this.announcement = undefined;
    const presence = this.presence();
    if (!this.closed.signal.aborted) {
      this.hear(presence);
      this.context.bus.announce('presence', presence);
    }
  }

  private hear(presence: Presence): void {
    this.broker.lanes.add(presence.release === VERSION ? presence.lanes : []);
    if (this.context.roster.hear(presence)) {
      this.admission.restart();
    }
  }

  private trouble(): string | undefined {
    if (this.isClosing) {
      return 'it is shutting down';
    }
    return this.outage === undefined ? undefined : 'it has lost NATS';
  }

  private beat(): void {
    const { roster, timing } = this.context;
    this.announce();
    this.broker.beat();
    this.dispatcher.beat();
    for (const name of HEALTH_NAMES) {
      this.health.setStatus(name, this.trouble() ? 'NOT_SERVING' : 'SERVING');
    }
    if (this.outage === undefined) {
      if (roster.beat(timing.beatsPerLease)) {
        this.admission.restart();
      }
      this.admission.beat();
      this.cleanUp.beat();
    } else if (++this.outage > timing.beatsPerLease) {
      // Another coordinator may still have NATS.
      this.broker.detachAll('was sent away, since its coordinator has lost NATS');
    }
  }

  private async followNats(): Promise<void> {
    const { logger, queue } = this.context;
    for await (const { type } of this.nats.connection.status()) {
      if (type === 'disconnect') {
        this.outage ??= 0;
        logger.warn('NATS lost');
      } else if (type === 'reconnect') {
        this.outage = undefined;
        logger.info('NATS is back');
        // It may have come back without its data.
        void openStreams(this.nats, queue).then(
          () => this.admission.restart(),
          (error: Error) => logger.error({ error: error.message }, 'streams cannot be opened'),
        );
      }
    }
  }

  /** Resolves if a later release changes the store's layout. The coordinator must then be closed. */
  async superseded(): Promise<NewerVersionError> {
    const { store, timing } = this.context;
    for (;;) {
      await sleep(timing.leaseMilliseconds, undefined, { ref: false });
      const error = await checkLayout(store.records).catch((cause: unknown) => cause);
      if (error instanceof NewerVersionError) {
        return error;
      }
    }
  }

  /** Gives tasks one lease's time to checkpoint, and hands its jobs and nodes to the others. */
  async close(): Promise<void> {
    const { bus, timing, logger } = this.context;
    const deadline = AbortSignal.timeout(timing.leaseMilliseconds);
    this.isClosing = true;
    let isReleased = false;
    void this.admission.close().then(() => {
      isReleased = true;
    });
    this.broker.drain();
    while ((!isReleased || this.broker.leases.size > 0) && !deadline.aborted) {
      await sleep(ANNOUNCE_MILLISECONDS);
    }
    this.broker.detachAll('was sent away, since its coordinator is shutting down');
    this.closed.abort();
    bus.announce('departure', bus.self);
    await Promise.race([
      this.nats.connection.flush().catch(() => {}),
      sleep(timing.beatMilliseconds),
    ]);
    this.server.forceShutdown();
    await this.nats.connection.close();
    logger.info('stopped');
  }
}
