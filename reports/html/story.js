
// Joins one subject's messages, runs and findings into the rows of its timeline.

/**
 * A message, or a step that went wrong without one.
 * @typedef {Partial<Message> & {time: number, marks: {run: Run, step: Step}[], findings: Finding[], causes: Run[],
 *           opens: Run[], bars: Run[], missing?: boolean, ofNode?: boolean, since?: number, index: number}} Row
 * @typedef {{subject: Subject, rows: Row[], spans: Map<Run, {first: number, last: number, details: object}>,
 *            barColumns: number}} Story
 */

const MOST_BAR_COLUMNS = 4;
const NODE_MARGIN = 10e6;

const newRow = (content) => ({ frames: [], ...content, marks: [], findings: [], causes: [], opens: [], bars: [] });
const frameKey = ({ file, number }) => `${file}:${number}`;

/** A Reset or an SCTP abort is about no UE, and may be just what happened to this one. */
function nodeMessagesDuring(subject, own) {
  if (subject.kind !== "ue" || own.length === 0) return [];
  const addresses = new Set(own.filter(({ hop }) => hop.seen[1] !== LANE.ims).map(({ near }) => near));
  const end = subject.runs.reduce((latest, run) => Math.max(latest, run.start + run.duration), own.at(-1).time + NODE_MARGIN);
  return subjects
    .filter((node) => node.kind === "node" && node.capture === subject.capture && addresses.has(node.label))
    .flatMap((node) => messagesOf(node).map((message) => ({ ...message, ofNode: node })))
    .filter(({ time, hop }) => time >= own[0].time && time <= end && hop.label !== "Paging");
}

/** Marks a run's steps on `rows`, and adds the rows that only the run knows. Returns those that it touches. */
function placeRun(run, details, rows, rowsByFrame) {
  const add = (content) => rows[rows.push(newRow(content)) - 1];
  const own = new Map(details.messages.map((message) => {
    const key = frameKey(message.frames[0]);
    if (!rowsByFrame.has(key)) rowsByFrame.set(key, []);
    const inFrame = rowsByFrame.get(key);
    const row = inFrame.find(({ hop }) => hop === message.hop) ?? inFrame[inFrame.push(add(message)) - 1];
    row.fields ??= message.fields;
    return [message, row];
  }));
  const touched = [...own.values()];
  let latest = run.start;
  for (const step of details.steps) {
    latest = Math.max(latest, step.time ?? latest);
    if (!step.message && !isDeviation(step)) continue;
    step.row = own.get(step.message) ??
      add({ time: step.time ?? latest, missing: true, hop: step.hop, uplink: step.direction === "uplink" });
    step.row.marks.push({ run, step });
    touched.push(step.row);
  }
  // The cause may lie in a message that no step took, such as the refusal of a carrier.
  const inCauseFrame = rowsByFrame.get(details.cause?.frame?.join(":")) ?? [];
  const isMarked = (row) => row.marks.some((mark) => mark.run === run && isDeviation(mark.step));
  if (inCauseFrame.length > 0 && !inCauseFrame.some(isMarked)) {
    inCauseFrame.at(-1).causes.push(run);
    touched.push(inCauseFrame.at(-1));
  }
  return touched;
}

/** Gives each run a column for its bar, as far as there are columns. */
function layOutBars(story) {
  const busyUntil = [];
  for (const [run, { first, last }] of [...story.spans].sort((a, b) => a[1].first - b[1].first)) {
    story.rows[first].opens.push(run);
    let column = busyUntil.findIndex((until) => until < first);
    if (column < 0) column = busyUntil.length;
    if (column === MOST_BAR_COLUMNS) continue;
    busyUntil[column] = last;
    for (let at = first; at <= last; ++at) story.rows[at].bars[column] = run;
  }
  story.barColumns = busyUntil.length;
}

/** @returns {Story} */
function storyOf(subject) {
  const own = messagesOf(subject);
  const rows = [...own, ...nodeMessagesDuring(subject, own)].map(newRow);
  const rowsByFrame = new Map();
  for (const row of rows) {
    const key = frameKey(row.frames[0]);
    rowsByFrame.set(key, [...(rowsByFrame.get(key) ?? []), row]);
  }
  const placed = subject.runs.map((run) => {
    const details = detailsOf(run);
    const touched = placeRun(run, details, rows, rowsByFrame);
    if (touched.length === 0) touched.push(rows[rows.push(newRow({ time: run.start })) - 1]);
    return { run, details, touched };
  });
  for (const finding of subject.findings) {
    const row = rowsByFrame.get(frameKey(finding.frame))?.at(-1) ??
      rows[rows.push(newRow({ time: finding.time, frames: [finding.frame] })) - 1];
    row.findings.push(finding);
  }
  for (const finding of new Set(rows.flatMap((row) => row.ofNode?.findings ?? []))) {
    rowsByFrame.get(frameKey(finding.frame))?.findLast((row) => row.ofNode)?.findings.push(finding);
  }

  rows.sort((a, b) => a.time - b.time);
  let before;
  rows.forEach((row, position) => {
    row.index = position;
    row.since = before === undefined ? undefined : row.time - before;
    if (!row.missing) before = row.time;
  });
  const spans = new Map(placed.map(({ run, details, touched }) => [run, {
    details,
    first: touched.reduce((least, row) => Math.min(least, row.index), Infinity),
    last: touched.reduce((most, row) => Math.max(most, row.index), 0),
  }]));
  const story = { subject, rows, spans };
  layOutBars(story);
  return story;
}

/** Where to look first in a run: at its cause, or at its start. */
function focusOf(story, run) {
  const { first, last, details } = story.spans.get(run);
  const rows = story.rows.slice(first, last + 1);
  const deviations = details.steps.filter(isDeviation);
  const cause = deviations.find((step) => step.observed === run.reason) ?? deviations[0];
  return rows.find((row) => row.causes.includes(run)) ?? cause?.row ?? rows.find((row) => !row.hop?.relayed) ?? rows[0];
}

/** Wireshark's display filters for the frames of these rows, with their copies: one for each file. */
function displayFilters(frames) {
  const byFile = new Map();
  for (const { file, number } of frames) byFile.set(file, (byFile.get(file) ?? new Set()).add(number));
  return [...byFile].map(([file, numbers]) => {
    const ranges = [];
    for (const number of [...numbers].sort((a, b) => a - b)) {
      if (ranges.at(-1)?.[1] === number - 1) ranges.at(-1)[1] = number;
      else ranges.push([number, number]);
    }
    const members = ranges.map(([first, last]) => (first === last ? first : `${first}..${last}`));
    return { file, text: `frame.number in {${members.join(", ")}}` };
  });
}
