import type { AppForm, RouteInfo } from '../../routes/info.js';
import { messageOf } from '../../wire/errors.js';
import { withoutBrackets } from '../../wire/text.js';
import { element, setNotice, setText } from '../common/dom.js';
import { command } from './api.js';
import { type Field, fieldOf, labelled, textInput } from './fields.js';
import type { Known } from './known.js';
import { button, notice } from './parts.js';
import { PortPicker } from './port-picker.js';
import { defaultsOf, freePort } from './route-defaults.js';
import { joinLine, type Parts, splitLine } from './route-line.js';
import { Setup } from './setup.js';

/** A name or IPv4 address, or an IPv6 address: nothing that the line would read as another part. */
const HOST = /^([^\s:/?@&=#[\]]*|[\da-f]*:[\da-f]*:[\w:.%]*)$/i;
const NOT_A_HOST = 'Give the address alone, such as 192.168.1.20. The port has its own field.';
/** The form's wording, by whose address the line has: the hub's own, another computer's, a phone's or a serial port. */
const WORDS = {
  own: {
    host: 'Listen on',
    hostHelp: '0.0.0.0 takes from the network too; 127.0.0.1 from this computer only.',
    portHelp: 'The hub listens on this port, and the app sends to it.',
    guide: 'Then, in the app',
  },
  other: {
    host: 'Address',
    hostHelp: 'The computer at the other end. 127.0.0.1 is the computer that runs this hub.',
    portHelp: 'The port on which the other end listens.',
    guide: 'At the other end',
  },
  phone: {
    host: 'Address',
    hostHelp: "The phone's address, as its app shows it. The hub asks the phone to send.",
    portHelp: 'The port that the app shows.',
    guide: 'On the phone',
  },
  device: {
    host: 'Serial port',
    hostHelp: 'Such as COM3, /dev/cu.usbmodem1101 or /dev/ttyUSB0.',
    portHelp: '',
    guide: 'On the board',
  },
};

function wordsFor({ kind, host, options }: AppForm): (typeof WORDS)['own'] {
  if (host === 'own' || host === 'device') return WORDS[host];
  // Only UDP sources have `forward`. One that needs an address is an app on a phone, which the hub asks to send.
  return kind === 'source' && options.some(({ name }) => name === 'forward') ? WORDS.phone : WORDS.other;
}

/** Adds or changes a route. It knows no app: all that it shows comes from the hub's table of options. */
export class RouteForm {
  private readonly title = element('h2');
  private readonly guideTitle = element('h3');
  private readonly basics = element('div', 'fields');
  private readonly extras = element('div', 'fields');
  private readonly advanced = element('details', '', element('summary', '', 'Advanced'), this.extras);
  private readonly problem = notice();
  private readonly submit = element('button', 'primary');
  private readonly cancel = button('Cancel', () => this.onDone(this.subject?.route ?? ''));
  private readonly setup: Setup;
  readonly node: HTMLFormElement;
  private host = textInput('');
  private port = textInput('');
  private ports: PortPicker | undefined;
  private fields = new Map<string, Field>();
  private subject: { app: AppForm; route?: string } | undefined;
  private busy = false;

  /** `onDone` hears the id of the route, once it is added, changed or left as it was. */
  constructor(
    private readonly known: Known,
    private readonly onDone: (route: string) => void,
  ) {
    this.setup = new Setup(known.addresses);
    const buttons = element('div', 'bar', this.submit, this.cancel);
    const entry = element('div', 'stack', this.basics, this.advanced, this.problem, buttons);
    const guide = element('div', 'stack', this.guideTitle, this.setup.node);
    this.node = element('form', 'panel route-form', this.title, element('div', 'halves', entry, guide));
    this.node.addEventListener('input', () => this.update());
    // The browser cannot point at a wrong field that is folded away.
    this.extras.addEventListener('invalid', () => this.advanced.toggleAttribute('open', true), true);
    this.node.addEventListener('submit', (event) => {
      event.preventDefault();
      if (!this.busy) void this.save();
    });
  }

  /** The stream that is picked, if the app takes one. */
  get stream(): string | undefined {
    return [...this.fields.values()].find(({ offer }) => offer)?.values()[0];
  }

  add(app: AppForm, streamInView?: string): void {
    this.subject = { app };
    this.fill(app, defaultsOf(app, this.known, streamInView));
    setText(this.submit, app.kind === 'source' ? 'Add this device' : 'Start sending');
    const { host, port } = this;
    let suggested = port.value;
    host.addEventListener('input', () => {
      if (port.value !== suggested) return;
      suggested = freePort(app, host.value.trim(), this.known);
      port.value = suggested;
    });
  }

  change(app: AppForm, { route, url, port }: RouteInfo): void {
    this.subject = { app, route };
    const parts = splitLine(url);
    this.fill(app, { ...parts, port: parts.port || String(port ?? app.port ?? '') });
    setText(this.submit, 'Save');
    const unknown = [...new Set(parts.query.keys())].filter((name) => !this.fields.has(name));
    if (unknown.length > 0) setNotice(this.problem, `Saving drops what this app does not take: ${unknown.join(', ')}.`);
  }

  /** Follows the hub's streams and the fields, and leaves what was typed alone. */
  update(): void {
    if (!this.subject) return;
    for (const field of this.fields.values()) field.offer?.(this.known.streamChoices());
    const { host, port } = this.place;
    void this.ports?.refresh();
    this.host.setCustomValidity(this.ports || HOST.test(host) ? '' : NOT_A_HOST);
    this.setup.show(this.subject.app, host, port);
  }

  private get place(): Pick<Parts, 'host' | 'port'> {
    return { host: withoutBrackets(this.host.value.trim()), port: this.port.value.trim() };
  }

  private fill(app: AppForm, { host, port, query }: Parts): void {
    const isOwn = app.host === 'own';
    this.host = textInput(host, { required: !isOwn });
    this.port = textInput(port, { required: true, inputMode: 'numeric' });
    const words = wordsFor(app);
    setText(this.guideTitle, words.guide);
    this.basics.replaceChildren();
    this.extras.replaceChildren();
    (isOwn ? this.extras : this.basics).append(labelled(this.host, words.host, words.hostHelp));
    this.ports = app.host === 'device' ? new PortPicker(this.host) : undefined;
    this.basics.append(this.ports?.node ?? labelled(this.port, 'Port', words.portHelp));
    this.fields = new Map();
    let inUse = false;
    for (const each of app.options) {
      // UDP carries no token, so a private hub must be told who may send.
      const isNeeded = each.name === 'from' && isOwn && this.known.addresses.isPrivate;
      const option = isNeeded ? { ...each, required: true } : each;
      const field = fieldOf(option, query.getAll(option.name));
      const isFolded = option.advanced && !option.required;
      this.fields.set(option.name, field);
      if (option.input === 'stream' && !isFolded) this.basics.prepend(field.node);
      else (isFolded ? this.extras : this.basics).append(field.node);
      if (isFolded && query.has(option.name)) inUse = true;
    }
    const isNew = this.subject?.route === undefined;
    this.advanced.open = inUse && !isNew;
    this.advanced.hidden = this.extras.childElementCount === 0;
    this.cancel.hidden = isNew;
    setText(this.title, app.title);
    this.node.setAttribute('aria-label', app.title);
    setNotice(this.problem, '');
    this.update();
  }

  private async save(): Promise<void> {
    const { subject } = this;
    if (!subject) return;
    const { app, route } = subject;
    const pairs = [...this.fields].flatMap(([name, field]) => field.values().map((value) => [name, value]));
    const url = joinLine({ scheme: app.scheme, ...this.place, query: new URLSearchParams(pairs) });
    this.busy = true;
    setNotice(this.problem, '');
    try {
      const saved = await (route === undefined
        ? command<RouteInfo>('routes.add', { kind: app.kind, url })
        : command<RouteInfo>('routes.set', { route, url }));
      // The user may have gone elsewhere meanwhile.
      if (subject === this.subject && this.node.offsetParent) this.onDone(saved.route);
    } catch (error) {
      if (subject === this.subject) setNotice(this.problem, messageOf(error));
    } finally {
      this.busy = false;
    }
  }
}
