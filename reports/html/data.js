
// Reads what reports/html_data.cpp writes: an index that is parsed at once, and a pool of lines that are parsed on demand.

/**
 * @typedef {{file: number, number: number}} Frame
 * @typedef {{name: string, label: string, carriers?: string, seen: number[], whole: number[], relayed?: boolean}} Hop
 * @typedef {{hop: Hop, uplink: boolean, time: number, frames: Frame[], skew?: number, remark?: string, near?: string,
 *            far?: string, decode?: number, fields?: string}} Message
 * @typedef {{state: string, procedure?: string, label?: string, purposes?: string, expected?: string, hop?: Hop,
 *            direction?: string, observed?: string, source?: string, notes: string[], message?: Message,
 *            time?: number}} Step
 * @typedef {{kind: string, label: string, identifiers: string, capture: number, rows?: number, messages?: number,
 *            listed?: number, runs: Run[], findings: Finding[]}} Subject
 * @typedef {{number: number, verdict: string, subject: Subject, file: number, start: number, duration: number,
 *            test: string, about: string, reason: string, standing: string, shape: number, numbers: number}} Run
 * @typedef {{subject: Subject, kind: string, text: string, advice: string, frame: Frame, time: number,
 *            count: number}} Finding
 */

const LANE = { ue: 0, distributedUnit: 1, baseStation: 2, core: 3, ims: 4 };
const WORST_FIRST = ["FAIL", "INCONC", "NONE", "PASS"];
const DECODE_LEFT_OUT = -1;

const poolLines = byId("pool").textContent.split("\n");
const parsedLines = new Map();

function pooled(line) {
  if (!parsedLines.has(line)) parsedLines.set(line, JSON.parse(poolLines[line]));
  return parsedLines.get(line);
}

const index = JSON.parse(byId("index").textContent);
const inputs = index.inputs;

/** @type {Subject[]} */
const subjects = index.subjects.map(([kind, label, identifiers, capture, rows, messages, listed]) => ({
  kind: ["ue", "node", "broadcast"][kind], label, identifiers, capture, rows, messages, listed, runs: [], findings: [],
}));

/** @type {Run[]} */
const runs = index.runs.map((row, position) => {
  const [verdict, subject, file, start, duration, test, about, reason, standing, shape, numbers] = row;
  const run = {
    number: position + 1, verdict: ["NONE", "PASS", "INCONC", "FAIL"][verdict], subject: subjects[subject], file, start,
    duration, test: pooled(test), about: pooled(about), reason: pooled(reason), standing: pooled(standing), shape, numbers,
  };
  run.subject.runs.push(run);
  return run;
});

/** @type {Finding[]} */
const findings = index.findings.map(([subject, kind, text, advice, file, number, time, count]) => {
  const finding = {
    subject: subjects[subject], kind: pooled(kind), text: pooled(text), advice: pooled(advice), frame: { file, number },
    time, count,
  };
  finding.subject.findings.push(finding);
  return finding;
});

/** @param {Subject} subject */
function subjectName({ kind, label }) {
  return { ue: `UE ${label}`, node: label ? `Node ${label}` : "Nodes", broadcast: "Broadcast" }[kind];
}

/** @param {Frame} frame */
const frameText = ({ file, number }) => (inputs.length > 1 ? `${number} of ${inputs[file]?.path}` : `${number}`);
const sameFrame = (a, b) => a.file === b.file && a.number === b.number;
/** @param {Step} step */
const isDeviation = (step) => step.state === "failed" || step.state === "inconclusive";

function framesIn(pairs) {
  const frames = [];
  for (let at = 0; at < pairs.length; at += 2) frames.push({ file: pairs[at], number: pairs[at + 1] });
  return frames;
}

/** @returns {Message[]} */
function messagesOf(subject) {
  let time = 0;
  return JSON.parse(subject.rows ? poolLines[subject.rows] : "[]").map((row) => {
    const [hop, direction, step, skew, remark, near, far, decode] = row;
    time += step;
    return {
      hop: pooled(hop), uplink: direction === 0, time, skew, remark: pooled(remark), near: pooled(near), far: pooled(far),
      decode, frames: framesIn(row.slice(8)),
    };
  });
}

/** The pool's lines that make up a message's whole decode. */
function decodeLinesOf({ decode }) {
  const ranges = decode > 0 ? JSON.parse(poolLines[decode]) : [];
  const lines = [];
  for (let at = 0; at < ranges.length; at += 2) {
    for (let line = ranges[at]; line < ranges[at] + ranges[at + 1]; ++line) lines.push(line);
  }
  return lines;
}

/** A run's title, cause, purposes, messages and steps. Where they were left out, `firstFrame` is all there is. */
function detailsOf(run) {
  if (!run.shape) return { purposes: [], messages: [], steps: [], firstFrame: { file: run.file, number: run.numbers } };
  const shape = pooled(run.shape);
  const numbers = JSON.parse(poolLines[run.numbers]);
  let [at, time, number] = [0, run.start, 0];
  const messages = shape.messages.map(([hop, direction, fields]) => {
    time += numbers[at++];
    const place = numbers[at++];
    const frames = Array.isArray(place) ? framesIn(place) : [{ file: run.file, number: (number += place) }];
    return { hop: pooled(hop), uplink: direction === 0, time, frames, fields };
  });
  const steps = shape.steps.map(([line, message]) => ({
    ...pooled(line), message: messages[message], time: message < 0 ? run.start + numbers[at++] : messages[message]?.time,
  }));
  return { ...shape, messages, steps };
}

/**
 * A test for messages that hold `phrase`, in their name or anywhere in their decode.
 * @param {string} phrase In lower case.
 */
function messageFinder(phrase) {
  const holds = (text) => text !== undefined && text.toLowerCase().includes(phrase);
  const known = new Int8Array(poolLines.length);
  const lineHolds = (line) => (known[line] ||= holds(JSON.parse(poolLines[line])) ? 1 : -1) > 0;
  return (message) =>
    holds(message.hop.name) || holds(message.remark) || holds(message.fields) || decodeLinesOf(message).some(lineHolds);
}
