#!/bin/sh
# Installs the programs that the tests drive, where it can. Otherwise says what to install.
set -eu

has() {
    for name in "$@"; do command -v "$name" >/dev/null 2>&1 && return 0; done
    return 1
}

missing=""
[ -n "${DASH_TEST_CHROMEPATH:-}" ] || has chromium chromium-browser google-chrome || missing="$missing chromium"
has chromedriver || missing="$missing chromium-driver"
has xppaut || missing="$missing xppaut"
has nginx /usr/sbin/nginx || missing="$missing nginx-light"
[ -n "$missing" ] || exit 0

as_root=""
[ "$(id -u)" = 0 ] || as_root="sudo -n"
if has apt-get && $as_root true 2>/dev/null; then
    $as_root apt-get update -qq || true
    # shellcheck disable=SC2086
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $missing >/dev/null && exit 0
fi

cat >&2 <<END
The tests need:$missing
  Debian:  sudo apt-get install$missing
  Fedora:  sudo dnf install chromium chromedriver nginx; XPPAUT from its own site
  macOS:   brew install --cask google-chrome chromedriver; brew install nginx; XPPAUT from its own site
           and set DASH_TEST_CHROMEPATH to the browser's program
Then run make test again.
END
exit 1
