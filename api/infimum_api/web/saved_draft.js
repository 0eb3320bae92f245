// Keeps what the form holds for as long as the tab.

const [FIELDS_KEY, FILES_KEY] = ["infimum-draft", "infimum-files"];
const MOST_FILE_BYTES = 2 ** 21; // a tab has about 5 MB

const isTyped = (field) => field.id && field.matches("textarea, select, input:not([type=file])");
const propertyOf = (field) => (field.type === "checkbox" ? "checked" : "value");
const fileInputs = (form) => [...form.querySelectorAll("[type=file]")];

function keep(key, value) {
  try {
    sessionStorage.setItem(key, JSON.stringify(value));
  } catch {
    sessionStorage.removeItem(key); // it is too large, and an older one would mislead
  }
}

export function saveDraft(form, extras) {
  const values = [...form.elements].filter(isTyped).map((field) => [field.id, field[propertyOf(field)]]);
  keep(FIELDS_KEY, { values: Object.fromEntries(values), ...extras });
}

export async function saveFiles(form) {
  const encoded = async (file) => {
    const bytes = new Uint8Array(await file.arrayBuffer());
    return [file.name, btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""))];
  };
  const kept = {};
  for (const { id, files } of fileInputs(form)) {
    const size = [...files].reduce((sum, file) => sum + file.size, 0);
    if (size <= MOST_FILE_BYTES) kept[id] = await Promise.all([...files].map(encoded));
  }
  keep(FILES_KEY, kept);
}

// Returns the extras that were saved with it, or null if there is no draft.
export function restoreDraft(form) {
  const [saved, files] = [FIELDS_KEY, FILES_KEY].map((key) => JSON.parse(sessionStorage.getItem(key)));
  if (!saved) return null;
  const { values, ...extras } = saved;
  for (const field of [...form.elements].filter((each) => each.id in values)) field[propertyOf(field)] = values[field.id];
  for (const input of fileInputs(form)) {
    const transfer = new DataTransfer();
    for (const [name, text] of files?.[input.id] ?? []) {
      transfer.items.add(new File([Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))], name));
    }
    input.files = transfer.files;
  }
  return extras;
}
