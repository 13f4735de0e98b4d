import type { HubInfo } from '../../hub/admin/builtin.js';
import { parseHubAddress } from '../../wire/hub-address.js';
import { bracketed } from '../../wire/text.js';
import { HUB_URL } from '../common/hub-url.js';

export interface Choice {
  /** With brackets, if it is an IPv6 address. */
  host: string;
  /** `HOST:PORT` for HTTPS, which behind a proxy is not the hub's own port. */
  authority: string;
  label: string;
}

export const isLoopback = (host: string): boolean => /^(localhost$|127\.|\[?::1\]?$)/i.test(host);

/** Where devices can reach the hub, and which of those addresses the user has picked. */
export class Addresses {
  choices: Choice[] = [];
  readonly onChange = new Set<() => void>();
  private info: HubInfo | undefined;
  private picked = '';

  get isPrivate(): boolean {
    return this.info?.private ?? false;
  }

  /** The hub listens on this computer only. */
  get isLocal(): boolean {
    return this.info?.addresses.every(({ address }) => isLoopback(address)) ?? false;
  }

  get port(): number {
    return this.info?.port ?? 0;
  }

  get hubAddress(): string {
    return `${this.chosen()?.host}:${this.info?.port}`;
  }

  chosen(among = this.choices): Choice | undefined {
    return among.find(({ authority }) => authority === this.picked) ?? among[0];
  }

  pick(authority: string): void {
    this.picked = authority;
    for (const listener of this.onChange) listener();
  }

  update(info: HubInfo): void {
    if (JSON.stringify(info) === JSON.stringify(this.info)) return;
    this.info = info;
    this.choices = info.addresses.map(({ address, adapter, kind }) => {
      const host = bracketed(address);
      return { host, authority: `${host}:${info.port}`, label: `${address} · ${adapter} (${kind})` };
    });
    // An address at which this browser has reached the hub from elsewhere is known to work.
    if (!isLoopback(location.hostname) || this.choices.length === 0) {
      const { authority } = parseHubAddress(HUB_URL);
      const here = { host: location.hostname, authority, label: `${location.host} · as this page` };
      this.choices = [here, ...this.choices.filter((choice) => choice.authority !== authority)];
    }
    this.pick(this.picked);
  }
}
