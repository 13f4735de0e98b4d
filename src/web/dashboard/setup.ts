import type { AppForm } from '../../routes/info.js';
import { withoutBrackets } from '../../wire/text.js';
import { element, setChildren, setText } from '../common/dom.js';
import { AddressPicker } from './address-picker.js';
import { type Addresses, type Choice, isLoopback } from './addresses.js';
import { isEverywhere } from './route-defaults.js';

/** What to do in the other app, with the address and port to type there. */
export class Setup {
  private readonly address = element('dd');
  private readonly port = element('dd');
  private readonly portTitle = element('dt');
  private readonly figures = element(
    'dl',
    'figures to-type',
    element('div', '', element('dt', '', 'Address to type'), this.address),
    element('div', '', this.portTitle, this.port),
  );
  private readonly steps = element('ol');
  private readonly picker: AddressPicker;
  readonly node: HTMLElement;
  private shown: Parameters<Setup['show']> | undefined;

  constructor(private readonly addresses: Addresses) {
    this.picker = new AddressPicker(addresses);
    this.node = element('div', 'stack', this.figures, this.steps, this.picker.node);
    addresses.onChange.add(() => this.shown && this.show(...this.shown));
  }

  show(app: AppForm, host: string, port: string): void {
    this.shown = [app, host, port];
    const address = withoutBrackets(this.picker.show(this.reaching(app.host === 'own' ? host : '::'))?.host ?? '');
    const [needsAddress, needsPort] = ['{address}', '{port}'].map((blank) => app.setup.join().includes(blank));
    if (!needsAddress) this.picker.node.hidden = true;
    (this.address.parentElement as HTMLElement).hidden = !needsAddress;
    (this.port.parentElement as HTMLElement).hidden = !needsPort;
    this.figures.hidden = !needsAddress && !needsPort;
    setText(this.address, address);
    setText(this.portTitle, app.host === 'own' ? 'Port to type' : 'Port there');
    setText(this.port, port || '–');
    const blanks = new Map([
      ['{address}', address],
      ['{port}', port || '–'],
    ]);
    const filled = (part: string): Node | string =>
      blanks.has(part) ? element('strong', '', blanks.get(part) ?? '') : part;
    setChildren(this.steps, [app.setup, address, port], () =>
      app.setup.map((step) => element('li', '', ...step.split(/(\{address\}|\{port\})/).map(filled))),
    );
  }

  /** The addresses at which a listener on `host` is reached. */
  private reaching(host: string): Choice[] {
    if (!isEverywhere(host)) return [{ host, authority: host, label: host }];
    const choices = this.addresses.choices.filter((choice) => host === '::' || !choice.host.includes(':'));
    // An app on the hub's own computer can always use loopback, whatever the hub itself listens on.
    const loopback = { host: '127.0.0.1', authority: '127.0.0.1', label: '127.0.0.1 (this computer)' };
    return choices.some((choice) => isLoopback(choice.host)) ? choices : [...choices, loopback];
  }
}
