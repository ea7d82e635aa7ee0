import { setTimeout } from 'node:timers/promises';
import {
  type ChannelInterface,
  type ChannelOptions,
  connectivityState,
  credentials,
  Metadata,
  status,
} from '@grpc/grpc-js';
import { MAX_MESSAGE_BYTES, services } from './contract.ts';
import type { JobsClient } from './generated/posteriori/v1/Jobs.ts';
import type { NodesClient } from './generated/posteriori/v1/Nodes.ts';
import { explainRefusal, isMismatch, isTransient, Refusal } from './refusal.ts';
import {
  type Address,
  type Certificates,
  formatAddress,
  isLoopback,
  parseAddress,
  type Role,
  readCertificates,
  readToken,
  type TlsOptions,
} from './security.ts';

export interface ConnectionOptions extends TlsOptions {
  /** `HOST:PORT`, or several with commas between them. They are tried in turn. */
  readonly coordinator: string;
  readonly tokenFile?: string;
}

/** The way to one coordinator. */
export interface Link {
  readonly address: string;
  readonly jobs: JobsClient;
  readonly nodes: NodesClient;
  readonly metadata: Metadata;
}

export interface Persistence {
  /** How long to go on while no coordinator answers. */
  readonly seconds: number;
  readonly signal?: AbortSignal;
  /** Hears of the first failure of an outage. */
  readonly log?: (message: string) => void;
}

const CONNECT_MILLISECONDS: number = 5000;
const RETRY_MILLISECONDS: number = 500;

export const CHANNEL_OPTIONS: ChannelOptions = {
  'grpc.max_receive_message_length': MAX_MESSAGE_BYTES,
  'grpc.keepalive_time_ms': 10_000,
  'grpc.keepalive_timeout_ms': 20_000,
  'grpc.enable_channelz': 0,
};

/** Waits until a channel is up or has failed. A frozen peer accepts the socket and then says nothing. */
async function settle(channel: ChannelInterface): Promise<void> {
  const { IDLE, CONNECTING } = connectivityState;
  const deadline = Date.now() + CONNECT_MILLISECONDS;
  for (;;) {
    const state = channel.getConnectivityState(true);
    if (state !== IDLE && state !== CONNECTING) {
      return;
    }
    if (await new Promise((resolve) => channel.watchConnectivityState(state, deadline, resolve))) {
      throw new Refusal(status.UNAVAILABLE, 'it does not answer');
    }
  }
}

/** A list of coordinators, of which one is in use until it fails. */
export class Connection {
  private readonly addresses: readonly Address[];
  private readonly certificates: Certificates;
  private readonly metadata: Metadata = new Metadata();
  private turn: number = 0;
  private link: Link | undefined;

  constructor(
    private readonly options: ConnectionOptions,
    role: Role,
  ) {
    this.addresses = options.coordinator
      .split(',')
      .map((text) => parseAddress(text, '--coordinator'));
    this.certificates = readCertificates(options);
    const token = readToken(role, options.tokenFile, '--token-file');
    if (token) {
      this.metadata.set('authorization', `Bearer ${token}`);
    }
  }

  private open(): Link {
    const target = this.addresses[this.turn % this.addresses.length];
    const { ca, key, cert } = this.certificates;
    const isPlain = !ca && !cert && (this.options.insecure || isLoopback(target));
    const security = isPlain ? credentials.createInsecure() : credentials.createSsl(ca, key, cert);
    const address = formatAddress(target);
    const jobs = new services.Jobs(`dns:${address}`, security, {
      ...CHANNEL_OPTIONS,
      'grpc-node.flow_control_window': MAX_MESSAGE_BYTES,
      // A new link then starts afresh, with none of the old one's back-off.
      'grpc.use_local_subchannel_pool': 1,
      // A proxy that is set for the web is no way into a cluster, and would see a plain token.
      'grpc.enable_http_proxy': 0,
      'grpc.enable_retries': 0,
      'grpc.service_config_disable_resolution': 1,
    });
    const nodes = new services.Nodes(address, security, { channelOverride: jobs.getChannel() });
    return { address, jobs, nodes, metadata: this.metadata };
  }

  /**
   * Calls `use` at one coordinator after another, until it ends in some other way than an outage.
   * One of the wrong version is passed over, unless they all are.
   */
  async persist<Result>(
    use: (link: Link) => Promise<Result>,
    { seconds, signal, log }: Persistence,
  ): Promise<Result> {
    let outage = { began: 0, failures: 0, mismatches: 0 };
    for (;;) {
      signal?.throwIfAborted();
      this.link ??= this.open();
      const { link } = this;
      const began = performance.now();
      try {
        await settle(link.jobs.getChannel());
        return await use(link);
      } catch (error) {
        signal?.throwIfAborted();
        // A call that had been going well for some time begins a new outage.
        if (outage.failures === 0 || performance.now() - began > 6 * CONNECT_MILLISECONDS) {
          outage = { began: performance.now(), failures: 0, mismatches: 0 };
        }
        // Another call may have given this link up, and closed it under this one.
        const isClosed = link !== this.link && /shut down|closed/.test(String(error));
        const isPassedOver = isMismatch(error) && ++outage.mismatches < this.addresses.length;
        if (!isTransient(error) && !isClosed && !isPassedOver) {
          throw explainRefusal(error);
        }
        const cause = `${link.address}: ${Object(error).details ?? (error as Error).message}`;
        if (outage.failures === 0 && !isPassedOver) {
          log?.(`No answer from the coordinator at ${cause}. Trying again.`);
        }
        this.giveUp(link);
        if (++outage.failures % this.addresses.length === 0) {
          if (!isPassedOver && performance.now() - outage.began >= 1000 * seconds) {
            throw new Error(
              `No coordinator answers at ${this.options.coordinator} (${cause}). Check that one runs there, and that both sides use TLS or neither does.`,
            );
          }
          await setTimeout(RETRY_MILLISECONDS * (0.5 + Math.random()), undefined, { signal });
        }
      }
    }
  }

  private giveUp(link: Link): void {
    if (link === this.link) {
      this.close();
      this.turn++;
    }
  }

  close(): void {
    this.link?.jobs.close();
    this.link = undefined;
  }
}
