#!/usr/bin/env bash
# Builds the Dockerfile and loads the page from it, with no container engine or image registry.
# Needs root on Debian. The base image is made with debootstrap and kept in build/container.
set -euo pipefail
cd "$(dirname "$0")/.."
work="$PWD/build/container"
export BUILDAH_ISOLATION=chroot

[ "$(id -u)" = 0 ] || { echo "buildah's chroot isolation and debootstrap need root: sudo make container-check" >&2; exit 1; }
command -v buildah >/dev/null && command -v debootstrap >/dev/null || {
    apt-get update -qq && apt-get install -y -qq buildah debootstrap >/dev/null
}
sh scripts/system-packages.sh
mkdir -p "$work"
builder() { buildah --root "$work/storage" --storage-driver vfs "$@"; }

if [ ! -e "$work/base.done" ]; then
    release=$(. /etc/os-release && echo "$VERSION_CODENAME")
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' "Release: $release" | sed -n 1p)
    rm -rf "$work/base"
    debootstrap --variant=minbase --include=python3,python3-venv "$release" "$work/base" "$mirror" >"$work/base.log"
    rm -rf "$work"/base/var/cache/apt/archives/*.deb "$work"/base/var/lib/apt/lists/*
    touch "$work/base.done"
fi
builder rm --all >/dev/null
builder rmi --all --force >/dev/null
scratch=$(builder from scratch)
builder add --quiet "$scratch" "$work/base" /
builder commit --quiet --rm "$scratch" localhost/popdash-base >/dev/null

python=$(chroot "$work/base" python3 -c 'import sys; print("%d.%d" % sys.version_info[:2])')
.venv/bin/pip download --quiet --dest "$work/wheels" --python-version "$python" --only-binary :all: \
    -r requirements.txt hatchling
builder build --quiet --format docker --pull-never --tag localhost/popdash --volume "$work/wheels:/wheels:ro" \
    --build-arg BASE=localhost/popdash-base --build-arg PIP_OPTIONS="--no-index --find-links /wheels" . >"$work/build.log"
builder images

container=$(builder from --pull-never localhost/popdash)
trap 'builder rm "$container" >/dev/null' EXIT
builder inspect --type image localhost/popdash >"$work/image.json"
IMAGE_ROOT=$(builder mount "$container") IMAGE_JSON="$work/image.json" .venv/bin/pytest -s tests/browser/check_container.py
