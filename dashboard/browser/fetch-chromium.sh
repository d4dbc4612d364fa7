#!/bin/sh
# Makes sure that the browser tests have a browser. They are never skipped for want of one.
set -eu
cd "$(dirname "$0")/.."

found() {
    node --input-type=module -e 'import { findChromium } from "./browser/chromium.js"; process.exit(findChromium() ? 0 : 1)'
}

found && exit 0
if [ -e /etc/debian_version ] && ! grep -qi '^ID=ubuntu' /etc/os-release; then
    [ "$(id -u)" -eq 0 ] && as_root= || as_root=sudo
    $as_root apt-get update -qq
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium fonts-liberation
else
    npx playwright-core install --with-deps --no-shell chromium
fi
found || { echo "No Chromium found. Install one, or set CHROMIUM to its path." >&2; exit 1; }
