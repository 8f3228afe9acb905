
// The list of runs or of UEs, with its search and filters. Only a page of it is drawn at a time.

const PAGE_SIZE = 100;
const SHORTEST_PHRASE = 3;

const list = { showsRuns: runs.length > 0, matches: [], phrase: "", isFound: () => false };

const badness = (verdict) => WORST_FIRST.indexOf(verdict);
const verdictOf = (subject) => WORST_FIRST.find((verdict) => subject.runs.some((run) => run.verdict === verdict));
const fileOf = (item) => (inputs.length > 1 ? (inputs[item.file ?? item.capture]?.path ?? "") : "");

function drawRunEntry(run) {
  const node = link(`run-${run.number}`, "entry", badge(run.verdict), element("b", "", run.test),
    span("", run.subject.kind === "ue" ? run.subject.label : subjectName(run.subject)),
    span("faint", clockTexts(run.file, run.start)[1]), span("faint number", durationText(run.duration)),
    span("", standingTag(run), run.reason || span("faint", run.about)), span("faint", fileOf(run).split("/").at(-1)));
  node.title = [run.test, run.about, run.reason, fileOf(run)].filter(Boolean).join("\n");
  return node;
}

function drawSubjectEntry(subject) {
  const verdict = verdictOf(subject);
  const counts = [countOf(subject.runs.length, "run"), subject.findings.length > 0 && countOf(subject.findings.length, "finding")];
  return link(subjectAnchor(subject), "entry", verdict ? badge(verdict) : span(""), element("b", "", subjectName(subject)),
    span("", counts.filter(Boolean).join(", ")), span("faint number", subject.messages && `${subject.messages}`),
    span("faint", subject.messages && "messages"), span("faint", subject.identifiers),
    span("faint", fileOf(subject).split("/").at(-1)));
}

function markCurrentEntry() {
  const current = list.showsRuns ? view.run : view.story?.subject;
  [...byId("rows").children].forEach((entry, at) => entry.classList.toggle("current", list.matches[at] === current));
}

function showMore() {
  const rows = byId("rows");
  const shown = rows.childElementCount;
  rows.append(...list.matches.slice(shown, shown + PAGE_SIZE).map(list.showsRuns ? drawRunEntry : drawSubjectEntry));
  byId("more").hidden = rows.childElementCount === list.matches.length;
  markCurrentEntry();
}

function showMatches(matches) {
  list.matches = matches;
  byId("show-runs").ariaPressed = list.showsRuns;
  byId("show-ues").ariaPressed = !list.showsRuns;
  byId("matches").textContent = `${matches.length} of ${(list.showsRuns ? runs : subjects).length}`;
  byId("rows").replaceChildren();
  byId("list").scrollTop = 0;
  showMore();
}

/** Tests for the runs and the subjects that the search box finds: by all its words, or by a message that holds them. */
function searchTests() {
  const words = list.phrase.split(/\s+/).filter(Boolean);
  const hasWords = (...texts) => {
    const text = texts.join(" ").toLowerCase();
    return words.every((word) => text.includes(word));
  };
  if (words.length === 0) return { run: () => true, subject: () => true };
  const isDeep = list.phrase.length >= SHORTEST_PHRASE;
  const [timesFound, shapesFound] = [new Map(), new Map()];
  const timesIn = (subject) => {
    if (!timesFound.has(subject)) timesFound.set(subject, messagesOf(subject).filter(list.isFound).map(({ time }) => time));
    return timesFound.get(subject);
  };
  const tookOne = (run) => {
    if (!shapesFound.has(run.shape)) shapesFound.set(run.shape, detailsOf(run).messages.some(list.isFound));
    return shapesFound.get(run.shape);
  };
  const run = (one) =>
    hasWords(one.verdict, one.test, one.about, one.reason, one.standing, one.subject.label, one.subject.identifiers, fileOf(one)) ||
    (isDeep && (tookOne(one) || timesIn(one.subject).some((time) => time >= one.start && time <= one.start + one.duration)));
  const subject = (one) =>
    hasWords(subjectName(one), one.identifiers, fileOf(one), ...one.findings.map(({ kind, text }) => `${kind} ${text}`)) ||
    (isDeep && timesIn(one).length > 0) || one.runs.some(run);
  return { run, subject };
}

function applyFilters() {
  const [verdict, test, file, order] = ["verdict", "test", "file", "order"].map((id) => byId(id).value);
  const phrase = byId("search").value.trim().toLowerCase();
  if (phrase !== list.phrase) list.isFound = phrase.length >= SHORTEST_PHRASE ? messageFinder(phrase) : () => false;
  list.phrase = phrase;
  const found = searchTests();
  const passes = (run) => (!verdict || run.verdict === verdict) && (!test || run.test === test);
  const matches = list.showsRuns
    ? runs.filter((run) => passes(run) && (!file || run.file === Number(file)) && found.run(run))
    : subjects.filter((subject) => (!(verdict || test) || subject.runs.some(passes)) &&
      (!file || subject.capture === inputs[file].capture) && found.subject(subject));
  const keyOf = {
    worst: list.showsRuns ? (run) => badness(run.verdict) * 2 + Number(run.standing === "known" || run.standing === "expected")
      : (subject) => badness(verdictOf(subject) ?? "PASS") * 4 + (subject.findings.length > 0 ? 0 : subject.kind === "ue" ? 1 : 2),
    slowest: (item) => -(item.runs ?? [item]).reduce((longest, run) => Math.max(longest, run.duration), 0),
    capture: () => 0,
  }[order];
  showMatches(matches.map((item) => [keyOf(item), item]).sort((a, b) => a[0] - b[0]).map(([, item]) => item));
}

function setFilters(showsRuns, values) {
  list.showsRuns = showsRuns;
  for (const id of ["verdict", "test", "file", "search"]) byId(id).value = values[id] ?? "";
  applyFilters();
}

function fillFilters() {
  for (const verdict of WORST_FIRST) {
    if (runs.some((run) => run.verdict === verdict)) byId("verdict").add(new Option(verdict, verdict));
  }
  for (const test of [...new Set(runs.map((run) => run.test))].sort()) byId("test").add(new Option(test, test));
  inputs.forEach(({ path }, file) => byId("file").add(new Option(path, file)));
  byId("file").hidden = inputs.length < 2;
}
