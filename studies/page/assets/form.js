// Reading, filling and marking a form. Every value is text, and a ticked box is "on".

const controls = (form) => [...form.elements].filter((control) => control.name);

export function read(form) {
  const valueOf = (control) => (control.type === "checkbox" && !control.checked ? "" : control.value);
  return Object.fromEntries(controls(form).map((control) => [control.name, valueOf(control)]));
}

export function fill(form, values) {
  for (const control of controls(form)) {
    if (control.type === "checkbox") control.checked = Boolean(values[control.name]);
    else control.value = values[control.name] ?? "";
  }
}

export const words = (text) => text.split(" ").filter(Boolean);

// Show only the fields that are in use, as `fields_in_use` has it, each with its unit's help.
export function unfold(form) {
  const values = read(form);
  const facts = new Set(values.clusters ? [] : ["unclustered"]);
  const groups = [...form.querySelectorAll("[data-switch]")];
  const isOn = ({ dataset }) => !dataset.switch || values[dataset.switch];
  for (const group of groups.filter(isOn)) {
    facts.add(group.dataset.switch);
    for (const { name, value } of group.querySelectorAll("input")) {
      const unit = values[`${name}:unit`];
      if (value.trim()) facts.add(unit?.includes(".") ? unit : name);
    }
  }
  const holds = (fact) => facts.has(fact);
  for (const field of form.querySelectorAll(".field")) {
    const { needs, unless } = field.dataset;
    field.hidden = (needs && !words(needs).some(holds)) || words(unless).some(holds);
    const help = field.querySelector("select.unit")?.selectedOptions[0]?.dataset.help;
    if (help) field.querySelector(".help").textContent = help;
  }
  for (const group of groups) group.hidden = !isOn(group) || !group.querySelector(".field:not([hidden])");
  const keys = values.text.match(/^[^#\n=]+=/gm)?.length;
  form.querySelector("#further-count").textContent = keys ? `(${keys})` : "";
}

// A unit that is typed into a time's field is chosen beside it, and leaves the field when done.
export function takeUnit(input, done) {
  const unit = input.closest("[data-kind=time]")?.querySelector("select");
  const [, count, typed] = input.value.toLowerCase().match(/^\s*([\d.]+)[\s-]*([a-z]+)\s*$/) ?? [];
  const option = unit && typed && [...unit.options].find(({ value }) => value.startsWith(typed) && typed !== "m");
  if (!option) return;
  unit.value = option.value;
  if (done) input.value = count;
}

export function clearMarks(within, except = null) {
  const own = (selector) => [...within.querySelectorAll(selector)].filter((e) => !except?.contains(e));
  for (const mark of own("[data-mark]")) mark.replaceChildren();
  for (const control of own("[aria-invalid]")) control.removeAttribute("aria-invalid");
}

// A problem goes to its control's mark, or to the `general` one if that is out of sight.
export function showMarks(within, marks, general) {
  clearMarks(within);
  if (marks.text) within.querySelector("#further").open = true;
  for (const [name, problems] of Object.entries(marks)) {
    const control = name && document.getElementById(name);
    const seen = control && !control.closest("[hidden]");
    if (seen) control.setAttribute("aria-invalid", "true");
    const mark = within.querySelector(`[data-mark="${seen ? name : general}"]`);
    mark.textContent = [mark.textContent, ...problems].filter(Boolean).join("\n");
  }
}
