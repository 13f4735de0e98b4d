// All that the game needs of floatwire: who is in the room, what they press, and a way to buzz them.
import { consume, produce } from '../../floatwire.js';

// The page is at HUB/examples/party.
const HUB = new URL('..', location.href).href;

/** A stream has one producer, and a new one would throw the old one out. */
async function hasProducer(id) {
  const look = await consume(HUB, { id, watcher: true, waitForHub: true });
  const { online } = look;
  void look.close();
  return online;
}

export class Room {
  /** How many seats there are; 0 until the first frame. */
  seats = 0;
  problem = '';
  #stream;
  #feedback;
  #values = new Map();
  #presses = new Map();

  /** The tokens are needed on a private hub only. */
  constructor(id, token, feedbackToken) {
    this.#follow(id, token, feedbackToken).catch((error) => {
      const cure = error.code === 'unauthorized' ? " Open this game from the room's page on the dashboard." : '';
      this.problem = error.message + cure;
    });
  }

  get online() {
    return Boolean(this.#stream?.online);
  }

  /** For each phone: its seat, its stick, and whether A has been pressed since the last call. */
  read() {
    const pads = [];
    for (let seat = 1; this.online && seat <= this.seats; seat++) {
      const value = (key) => this.#values.get(`p${seat}.${key}`) || 0;
      // A tap can be over between two frames, but it still raises the count.
      const pressed = value('a_count') > this.#presses.get(seat);
      this.#presses.set(seat, value('a_count'));
      if (value('online')) pads.push({ seat, x: value('sx'), y: value('sy'), pressed });
    }
    return pads;
  }

  /** NaN leaves the other phones alone. */
  buzz(seat, milliseconds) {
    const values = Array.from({ length: this.seats }, (_, index) => (index + 1 === seat ? milliseconds : Number.NaN));
    this.#feedback?.send(values).catch((error) => {
      this.problem = `The phones cannot be buzzed: ${error.message}`;
    });
  }

  async #follow(id, token, feedbackToken) {
    this.#stream = await consume(HUB, { id, token, delivery: 'latest', waitForHub: true });
    // A private hub's tokens do not allow the look.
    const mayBuzz = feedbackToken || !(await hasProducer(`${id}.feedback`));
    if (!mayBuzz) this.problem = 'Another game is buzzing these phones, so this one does not.';
    for await (const { keys, values } of this.#stream) {
      this.#values = new Map(keys.map((key, index) => [key, values[index]]));
      const seats = keys.filter((key) => /^p\d+\.online$/.test(key));
      if (seats.length === this.seats) continue;
      // The feedback has one key for each seat, so it starts anew when the room changes its size.
      this.#feedback?.close().catch(() => {});
      this.#feedback = undefined;
      const feedback = { id: `${id}.feedback`, keys: seats.map((key) => key.replace('online', 'vibrate')) };
      if (seats.length > 0 && mayBuzz)
        this.#feedback = await produce(HUB, { ...feedback, token: feedbackToken, waitForHub: true });
      this.seats = seats.length;
    }
  }
}
