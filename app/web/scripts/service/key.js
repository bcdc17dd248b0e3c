// The API key: kept for this tab, or for this browser if the user says so.

const ITEM = "iqaserve.key";
const dialog = document.querySelector("#key-dialog");
const forgetButton = document.querySelector("#forget-key");
let question = null;

export function storedKey() {
  return sessionStorage.getItem(ITEM) ?? localStorage.getItem(ITEM);
}

/** Whether the user gave a key. Requests that are refused together share one dialog. */
export function askForKey() {
  question ??= ask().finally(() => (question = null));
  return question;
}

async function ask() {
  const form = dialog.querySelector("form");
  dialog.querySelector("#key-refused").hidden = !storedKey();
  forget();
  dialog.returnValue = "";
  dialog.showModal();
  await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));

  const { key, remember } = form.elements;
  if (dialog.returnValue) {
    (remember.checked ? localStorage : sessionStorage).setItem(ITEM, key.value.trim());
    forgetButton.hidden = false;
  }
  key.value = "";
  return Boolean(dialog.returnValue);
}

function forget() {
  sessionStorage.removeItem(ITEM);
  localStorage.removeItem(ITEM);
  forgetButton.hidden = true;
}

forgetButton.hidden = !storedKey();
forgetButton.addEventListener("click", () => {
  forget();
  location.reload();
});
