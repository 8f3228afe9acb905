
// What stands above the ladder: whose it is, and the run that was picked.

function drawFilters(frames) {
  return displayFilters(frames).map(({ file, text }) => {
    const field = element("input", "");
    field.readOnly = true;
    field.value = text;
    field.ariaLabel = "Wireshark display filter";
    return div("filter", span("faint", inputs.length > 1 ? `Filter for ${inputs[file]?.path}` : "Wireshark filter"), field,
      copyButton("Copy", () => text));
  });
}

/** @param {Story} story */
function showSubject({ subject, rows }) {
  const input = inputs[subject.capture];
  let lack = "";
  if (!input?.timelines) lack = "Only the messages that runs took are shown: the report holds no others.";
  else if (!subject.rows) lack = "Only the messages that runs took are shown, to keep this page small. Add --ue to see all.";
  else if (subject.listed < subject.messages) {
    lack = `${subject.messages - subject.listed} of its ${subject.messages} messages were left out to keep this page small.`;
  }
  const filters = displayFilters(rows.flatMap((row) => row.frames));
  byId("subject").replaceChildren(div("",
    div("title", element("h2", "", link(subjectAnchor(subject), "", subjectName(subject))),
      span("faint identifiers", [inputs.length > 1 && input?.path, subject.identifiers].filter(Boolean).join(" · ")),
      ...filters.map(({ file, text }) => copyButton(filters.length > 1 ? `Copy filter for file ${file + 1}` : "Copy filter", () => text))),
    lack && div("lack", lack)));
  byId("subject").querySelector(".identifiers").title = subject.identifiers;
}

/** @param {Step[]} steps */
function drawSteps(steps, story) {
  const headings = ["Step", "TP", "State", "Expected", "Observed", "Frame", "Time"];
  const table = element("table", "steps", element("tr", "", ...headings.map((text) => element("th", "", text))));
  let procedure;
  for (const step of steps) {
    if (step.procedure !== procedure) {
      procedure = step.procedure;
      table.appendChild(element("tr", "procedure", element("th", "", procedure))).firstChild.colSpan = headings.length;
    }
    const arrow = { uplink: "→ ", downlink: "← " }[step.direction] ?? "";
    const observed = div("", step.observed ?? step.message?.hop.name, ...step.notes.map((note) => div("note", note)));
    const cells = [step.label, step.purposes, step.state, arrow + (step.expected ?? ""), observed,
      step.message && link(rowAnchor(story, step.row), "", step.message.frames.map(frameText).join(", ")),
      step.time !== undefined && clockTexts(story.subject.capture, step.time, step.row?.skew)[1]];
    const row = element("tr", step.state.replace(" ", "-") + (isDeviation(step) ? " deviation" : ""),
      ...cells.map((cell) => element("td", "", cell)));
    row.title = step.source ?? "";
    table.append(row);
  }
  return table;
}

function stepsText(steps) {
  const counts = new Map();
  for (const { state } of steps) counts.set(state, (counts.get(state) ?? 0) + 1);
  return `${countOf(steps.length, "step")}: ${[...counts].map(([state, count]) => `${count} ${state}`).join(", ")}`;
}

/** @param {Run} run */
function drawRun(run, story) {
  const { first, last, details } = story.spans.get(run);
  const { title, parameters, cause, purposes, steps, firstFrame } = details;
  const drawPurpose = (purpose) => element("li", "", badge(purpose.verdict), div("",
    element("b", "", purpose.id, " "), purpose.title,
    purpose.cause && purpose.cause.reason !== cause?.reason && div("faint", `${purpose.cause.place}: ${purpose.cause.reason}`)));
  // Where runs of one UE overlap, as the calls of a trunk do, another run's messages are not this one's.
  const isOthers = (row) => row.marks.length > 0 && !row.causes.includes(run) && row.marks.every((mark) => mark.run.test === run.test && mark.run !== run);
  const frames = story.rows.slice(first, last + 1).filter((row) => !isOthers(row)).flatMap((row) => row.frames);
  return div(`run ${run.verdict}`,
    div("title", badge(run.verdict), standingTag(run), link(`run-${run.number}`, "", element("b", "", run.test)),
      span("", [title, run.about].filter(Boolean).join(": ")),
      span("faint", [`took ${durationText(run.duration)}`, parameters].filter(Boolean).join(" · "))),
    (cause || run.reason) && div("why", element("b", "", run.reason), span("faint", cause && ` ${cause.place}`),
      cause?.advice && div("", element("b", "", "What to do: "), cause.advice)),
    purposes.length > 0 && element("ul", "purposes", ...purposes.map(drawPurpose)),
    ...drawFilters(firstFrame ? [firstFrame] : frames),
    firstFrame && div("lack", "Its steps were left out to keep this page small, so the filter has only its first frame."),
    steps.length > 0 && element("details", "", element("summary", "", stepsText(steps)), drawSteps(steps, story)));
}

/** What --expect and --baseline make of it. */
function standingTag({ standing }) {
  return standing && span(`tag ${{ new: "bad", unexpected: "bad", expected: "good" }[standing] ?? "neutral"}`, standing);
}
