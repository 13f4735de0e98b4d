/** What the snippets of all languages are made from. */
import { bracketed } from '../../../wire/text.js';
import type { Subject } from './subject.js';

export interface Usage {
  /** For plain TCP. An IPv6 address has no brackets. */
  host: string;
  port: number;
  /** The hub's URL, for a browser. */
  url: string;
  id: string;
  subject: Subject;
  token?: string;
  feedbackToken?: string;
}

export interface Language {
  /** Where the hub serves the client that the snippet needs. */
  client?: string;
  /** A page from another site needs a token even on an open hub. */
  inBrowser?: boolean;
  note(subject: Subject): string;
  code(usage: Usage): string;
}

/** For each job, the function that writes its snippet. `More` is what else a language's functions take. */
type Writers<Made, More extends unknown[]> = {
  [Job in Subject['job']]: (usage: Usage, subject: Subject & { job: Job }, ...more: More) => Made;
};

/** Joins a language's writers into one function, which picks the writer for the stream's job. */
export function byJob<Made, More extends unknown[] = []>(writers: Writers<Made, More>) {
  return (usage: Usage, ...more: More): Made => writers[usage.subject.job](usage, usage.subject as never, ...more);
}

/** The class that a snippet defines in Unity and Unreal. Both want the file to be named after it. */
export const CLASSES = { turn: 'FloatwireTurn', face: 'FloatwireFace', room: 'FloatwireRoom', value: 'FloatwireValue' };

export const CHANGE_HOST = 'For a hub on another computer, put its name or address here.';

export const authority = ({ host, port }: Usage): string => `${bracketed(host)}:${port}`;

/**
 * A string for GDScript, C#, JavaScript and Python, which share JSON's escapes. It also escapes what C# takes for the
 * end of a line, the direction marks that GDScript refuses, and what would end a script in a web page.
 */
export function literal(text: string): string {
  return JSON.stringify(text).replace(
    /[\u007f-\u009f\u200e\u200f\u2028-\u202e\u2066-\u2069\ufeff]|<(?=[/!])/g,
    (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** A template in which a line is left out if one of its values is undefined. */
export function source(texts: TemplateStringsArray, ...values: (string | number | undefined)[]): string {
  const all = texts.reduce((made, text, at) => made + (values[at - 1] ?? '\0') + text);
  return all
    .replace(/^\n|\n$/g, '')
    .split('\n')
    .filter((line) => !line.includes('\0'))
    .join('\n');
}
