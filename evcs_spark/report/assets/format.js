// Helpers shared by the maps and the table. Text only ever enters the page through textContent.

function formatNumber(value, digits = 0) {
  formatNumber.formats ??= {};
  formatNumber.formats[digits] ??= new Intl.NumberFormat("en-US", {
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
  });
  return formatNumber.formats[digits].format(value);
}

function element(tag, text, className) {
  const made = document.createElement(tag);
  made.textContent = text;
  if (className) made.className = className;
  return made;
}

function cellText(value, column) {
  if (value === null) return "–";
  return column.digits === null ? String(value) : formatNumber(value, column.digits);
}
