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

// Show only the fields that are in use.
export function unfold(form) {
  const values = read(form);
  for (const group of form.querySelectorAll("[data-switch]:not([data-switch=''])")) {
    group.hidden = !values[group.dataset.switch];
  }
  for (const field of form.querySelectorAll("[data-needs]:not([data-needs=''])")) {
    const key = field.dataset.needs;
    field.hidden = values[`${key}:unit`] !== key || !values[key].trim();
  }
  const keys = values.text.match(/^[^#\n=]+=/gm)?.length;
  form.querySelector("#further-count").textContent = keys ? `(${keys})` : "";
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
