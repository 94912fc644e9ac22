const byId = (id) => document.getElementById(id);
const moved = {}; // the settings that differ from those that the command gave
let newest = 0;

const sliders = [...document.querySelectorAll(".slider")].map((element) => ({
  name: element.dataset.name,
  range: element.querySelector("[type=range]"),
  box: element.querySelector("[type=number]"),
  on: element.querySelector("[type=checkbox]"),
}));

function state() {
  const below = byId("below").value;
  const [model, test, of] = ["model", "test", "of"].map((id) => byId(id).value);
  return { values: moved, model, test, of, below: below === "" ? null : Number(below) };
}

function showError(text) {
  Object.assign(byId("error"), { textContent: text || "", hidden: !text });
}

// Gives null if the request failed, or if a newer one has taken its place.
async function ask(action, more = {}, isCurrent = () => true) {
  let answer;
  try {
    const body = JSON.stringify({ ...state(), ...more });
    const headers = { "Content-Type": "application/json" };
    answer = await (await fetch(`/${action}${location.search}`, { method: "POST", headers, body })).json();
  } catch {
    answer = { error: "mse explore does not answer. Start it again, and open its new address." };
  }
  if (answer.superseded || !isCurrent()) return null;
  showError(answer.error);
  return answer.error ? null : answer;
}

function showValue({ range, box, on }, value) {
  if (on) on.checked = value !== null;
  range.disabled = box.disabled = value === null;
  if (value !== null) range.value = value;
  if (document.activeElement !== box) box.value = value === null ? "" : Number(value.toPrecision(6));
}

function elements(tag, texts, more = () => ({})) {
  return texts.map((text) => Object.assign(document.createElement(tag), { textContent: text }, more(text)));
}

// What is shown stays faded until it is of the present settings, so an error leaves it faded.
async function update() {
  const mine = ++newest;
  const isCurrent = () => mine === newest;
  for (const id of ["table", "figure"]) byId(id).setAttribute("aria-busy", "true");
  const table = await ask("table", {}, isCurrent);
  if (!table) return;
  byId("table").innerHTML = table.table;
  byId("table").setAttribute("aria-busy", "false");
  byId("note").textContent = table.note;
  for (const slider of sliders) showValue(slider, table.values[slider.name] ?? null);
  const unpin = (name) => ({ textContent: `Unpin ${name}`, onclick: () => act("unpin", { name }) });
  byId("pinned").replaceChildren(...elements("button", table.pinned, unpin));
  const figure = await ask("figure", {}, isCurrent);
  if (!figure) return;
  Object.assign(byId("figure"), { src: figure.figure, hidden: false });
  byId("figure").setAttribute("aria-busy", "false");
  byId("warnings").replaceChildren(...elements("p", figure.warnings, () => ({ className: "warning" })));
}

async function act(action, more, meanwhile = "") {
  byId("message").textContent = meanwhile;
  const answer = await ask(action, more);
  byId("message").textContent = answer ? answer.message : "";
  if (!answer) return;
  Object.assign(byId("command"), { textContent: answer.command || "", hidden: !answer.command });
  Object.assign(moved, answer.set);
  if (action === "unpin") byId("pin").focus();
  await update();
}

for (const slider of sliders) {
  const set = (value) => {
    moved[slider.name] = value;
    showValue(slider, value);
    update();
  };
  slider.range.addEventListener("input", () => set(Number(slider.range.value)));
  slider.box.addEventListener("change", () => {
    if (slider.box.value === "") showError(`${slider.name} should be a number.`);
    else set(Number(slider.box.value));
  });
  slider.on?.addEventListener("change", () => set(slider.on.checked ? Number(slider.range.value) : null));
}
byId("of").addEventListener("change", () => (byId("below").value = ""));
for (const id of ["model", "test", "of", "below"]) byId(id).addEventListener("change", update);
byId("controls").addEventListener("submit", (event) => event.preventDefault());
byId("reset").addEventListener("click", () => {
  for (const name of Object.keys(moved)) delete moved[name];
  update();
});
byId("tuning").addEventListener("submit", (event) => {
  event.preventDefault();
  const statistic = byId("statistic").selectedOptions[0];
  const target = Number(byId("target").value) / Number(statistic.dataset.scale);
  act("tune", { parameter: byId("parameter").value, statistic: statistic.value, target }, "Tuning...");
});
byId("pin").addEventListener("click", () => act("pin"));
byId("save").addEventListener("click", () => act("save", {}, "Saving..."));
update();
