// Saves what the page has made as a file.

/** @param {string} name @param {string} type The media type. @param {string} text */
export function download(name, type, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.download = name;
  link.click();
  // The browser reads the file only after this task has ended.
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
