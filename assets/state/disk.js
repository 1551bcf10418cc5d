// Files from and to the visitor's disk.

/** @import { EncodedFile } from "../types.js" */

/** The server's limit. Checking it here spares a long upload that would be refused. */
const LARGEST_FILE_BYTES = 5e6;
/** A browser does not say when it has saved a file, so the content is held for this long. */
const TIME_TO_SAVE_MS = 60_000;

/**
 * What follows the header of a `data:` address. Neither base64 nor escaped text holds a comma.
 * @param {string} address
 */
export function contentOf(address) {
  return address.slice(address.lastIndexOf(",") + 1);
}

/**
 * @param {File} file
 * @returns {Promise<EncodedFile>} Rejects with a sentence for the visitor.
 */
export function readFile(file) {
  return new Promise((resolve, reject) => {
    if (file.size > LARGEST_FILE_BYTES) {
      reject(`${file.name} is larger than the limit of 5 MB. Keep only the part that is needed.`);
      return;
    }
    const reader = new FileReader();
    reader.onload = () => resolve({ name: file.name, content: contentOf(String(reader.result)) });
    reader.onerror = () => reject(`${file.name} could not be read. Choose it again.`);
    reader.readAsDataURL(file);
  });
}

/**
 * @param {string} name
 * @param {string} address
 */
export function saveAddress(name, address) {
  const link = document.createElement("a");
  link.href = address;
  link.download = name;
  link.click();
}

/**
 * @param {string} name
 * @param {string} text
 * @param {string} type
 */
export function saveText(name, text, type) {
  const address = URL.createObjectURL(new Blob([text], { type }));
  saveAddress(name, address);
  setTimeout(() => URL.revokeObjectURL(address), TIME_TO_SAVE_MS);
}
