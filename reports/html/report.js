
// What the page shows, and the anchors that name it. docs/reports.md lists them.

/** @type {{story?: Story, run?: Run, row?: Row}} */
const view = {};

const filePrefix = (file) => (inputs.length > 1 ? `file-${file + 1}/` : "");

/** @param {Subject} subject */
function subjectAnchor({ kind, label, capture }) {
  return filePrefix(capture) + (kind === "broadcast" ? kind : `${kind}-${encodeURIComponent(label)}`);
}

/** The rows that a frame's anchor counts, those that were captured first. */
function rowsInFrame(story, frame) {
  const rows = story.rows.filter((row) => row.frames.some((one) => sameFrame(one, frame)));
  return [...rows.filter((row) => !row.hop?.relayed), ...rows.filter((row) => row.hop?.relayed)];
}

function rowAnchor(story, row) {
  const [frame] = row.frames;
  if (!frame) return row.marks.length > 0 ? `run-${row.marks[0].run.number}` : subjectAnchor(story.subject);
  const position = rowsInFrame(story, frame).indexOf(row);
  const subject = subjectAnchor(story.subject).slice(filePrefix(story.subject.capture).length);
  return `${filePrefix(frame.file)}${subject}/frame-${frame.number}${position > 0 ? `/${position + 1}` : ""}`;
}

function setAddress(anchor, method) {
  try {
    history[method](null, "", `#${anchor}`);
  } catch {
    // A sandboxed frame, as some CI servers use, has no history.
  }
}

function storyFor(subject) {
  if (view.story?.subject !== subject) view.story = storyOf(subject);
  return view.story;
}

function selectRow(row, scrolls) {
  const ladder = byId("ladder");
  const find = () => ladder.querySelector(`[data-row="${row.index}"]`);
  if (!find()) showLadder(view.story, row.index, list.isFound);
  view.row = row;
  ladder.querySelector(".selected")?.classList.remove("selected");
  find().classList.add("selected");
  const [box, own] = [ladder, find()].map((node) => node.getBoundingClientRect());
  if (scrolls || own.top < box.top + 40 || own.bottom > box.bottom) scrollWithin(ladder, find(), 0.45);
  showDecode(row, view.story, list.phrase);
}

/** Shows a subject's timeline at a row, with a run above it if there is one. */
function show(subject, run, row) {
  const story = storyFor(subject);
  view.run = run;
  byId("timeline").hidden = false;
  showSubject(story);
  byId("run").replaceChildren(run ? drawRun(run, story) : "");
  markCurrentEntry();
  showLadder(story, row.index, list.isFound);
  selectRow(row, true);
}

function firstFound(story, first = 0, last = Infinity) {
  return story.rows.slice(first, last + 1).find((row) => row.hop && list.isFound(row));
}

function showRun(run) {
  const story = storyFor(run.subject);
  const { first, last } = story.spans.get(run);
  show(run.subject, run, firstFound(story, first, last) ?? focusOf(story, run));
}

function showRow(subject, row) {
  show(subject, row.causes[0] ?? (row.marks.find(({ step }) => isDeviation(step)) ?? row.marks[0])?.run, row);
}

function showTimeline(subject) {
  const story = storyFor(subject);
  const isTrouble = (row) => row.findings.length + row.causes.length > 0 || row.marks.some(({ step }) => isDeviation(step));
  showRow(subject, firstFound(story) ?? story.rows.find(isTrouble) ?? story.rows[0]);
}

function showFirstMatch() {
  const [first] = list.matches;
  byId("timeline").hidden = !first;
  if (first) (list.showsRuns ? showRun : showTimeline)(first);
}

/** Returns whether the report has a message in that frame. Without a subject, the first that has one is taken. */
function showFrame(frame, subject, position = 0) {
  const isIn = ({ frames }) => frames.some((one) => sameFrame(one, frame));
  const capture = inputs[frame.file]?.capture;
  subject ??= subjects.find((one) => one.capture === capture && messagesOf(one).some(isIn)) ??
    findings.find((finding) => sameFrame(finding.frame, frame))?.subject ??
    runs.find((run) => run.subject.capture === capture && detailsOf(run).messages.some(isIn))?.subject;
  if (!subject) return false;
  const story = view.story?.subject === subject ? view.story : storyOf(subject);
  const row = rowsInFrame(story, frame)[position];
  if (!row) return false;
  view.story = story;
  showRow(subject, row);
  return true;
}

function showCause(run) {
  setFilters(true, { verdict: run.verdict, test: run.test });
  showMatches([run, ...list.matches.filter((other) => other !== run && other.reason === run.reason)]);
  showRun(run);
}

function showFinding(finding) {
  setFilters(false, { search: finding.kind });
  showRow(finding.subject, storyFor(finding.subject).rows.find((row) => row.findings.includes(finding)));
}

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Shows what an anchor names, and returns whether the report holds that. */
function follow(anchor) {
  const [, kind, number] = /^(run|cause|finding|file)-(\d+)$/.exec(anchor) ?? [];
  const [items, showItem] = {
    run: [runs, showRun], cause: [runs, showCause], finding: [findings, showFinding],
    file: [inputs, () => {
      setFilters(runs.some((run) => run.file === number - 1), { file: number - 1 });
      showFirstMatch();
    }],
  }[kind] ?? [];
  if (items) return number - 1 in items && (showItem(items[number - 1]), true);

  if (anchor.startsWith("test-")) {
    const test = decoded(anchor.slice("test-".length));
    if (!runs.some((run) => run.test === test)) return false;
    setFilters(true, { test });
    showFirstMatch();
    return true;
  }
  const [, file = 1, who, label = "", frame, position = 1] =
    /^(?:file-(\d+)\/)?(?:(ue|node|broadcast)-?([^/]*)\/?)?(?:frame-(\d+)(?:\/(\d+))?)?$/.exec(anchor) ?? [];
  const candidates = subjects.filter((one) => one.kind === who && one.label === decoded(label));
  const subject = candidates.find((one) => one.capture === inputs[file - 1]?.capture) ?? candidates[0];
  if (who && !subject) return false;
  if (frame) return showFrame({ file: file - 1, number: Number(frame) }, subject, position - 1);
  if (subject) showTimeline(subject);
  return subject !== undefined;
}

function goTo(anchor) {
  if (!follow(anchor)) byId("matches").textContent = `This report has no ${decoded(anchor)}`;
  byId("browser").scrollIntoView();
}

function search() {
  const [, number] = /^\s*frame\s*(\d+)\s*$/i.exec(byId("search").value) ?? [];
  if (number) {
    const file = Number(byId("file").value || (view.story?.subject.capture ?? 0));
    const isThere = showFrame({ file, number: Number(number) });
    byId("matches").textContent = isThere ? `Frame ${number}` : `This report has no message in frame ${number}`;
    return;
  }
  applyFilters();
  // What lies outside every run is still on a timeline.
  if (list.showsRuns && list.matches.length === 0 && list.phrase) {
    list.showsRuns = false;
    applyFilters();
    list.showsRuns = list.matches.length === 0;
    if (list.showsRuns) applyFilters();
  }
  showFirstMatch();
}

function pickRow(row) {
  selectRow(row, false);
  setAddress(rowAnchor(view.story, row), "replaceState");
}

function listen() {
  let pause;
  byId("search").addEventListener("input", () => {
    clearTimeout(pause);
    // A search through every decode of a large report takes a moment, so it waits for the typing to end.
    if (poolLines.length < 50_000) search();
    else pause = setTimeout(search, 250);
  });
  for (const id of ["verdict", "test", "file", "order"]) byId(id).addEventListener("input", search);
  for (const [id, showsRuns] of [["show-runs", true], ["show-ues", false]]) {
    byId(id).addEventListener("click", () => {
      list.showsRuns = showsRuns;
      applyFilters();
    });
  }
  byId("clock").addEventListener("input", () => {
    showMatches(list.matches);
    if (view.row) show(view.story.subject, view.run, view.row);
  });
  byId("more").addEventListener("click", showMore);
  byId("ladder").addEventListener("click", ({ target }) => {
    const position = target.closest("[data-row]")?.dataset.row;
    if (position) pickRow(view.story.rows[position]);
  });
  byId("ladder").addEventListener("keydown", (event) => {
    const row = view.story.rows[view.row.index + { ArrowUp: -1, ArrowDown: 1 }[event.key]];
    if (!row) return;
    event.preventDefault();
    pickRow(row);
  });
  document.addEventListener("click", (event) => {
    const anchor = event.target.closest("a")?.getAttribute("href").slice(1);
    if (!anchor || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    setAddress(anchor, "pushState");
    goTo(anchor);
  });
  addEventListener("hashchange", () => (location.hash ? goTo(location.hash.slice(1)) : showFirstMatch()));
}

function start() {
  byId("needs-script").remove();
  if (subjects.length === 0) return;
  byId("browser").hidden = false;
  fillFilters();
  listen();
  applyFilters();
  if (location.hash) goTo(location.hash.slice(1));
  if (!view.row) showFirstMatch();
}

start();
