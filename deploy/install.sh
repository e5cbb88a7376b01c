#!/usr/bin/env bash
# Installs or upgrades edge-sync as a systemd service. Safe to run again: it never touches
# configuration, credentials or state that exist, and it starts nothing.
set -euo pipefail

usage() {
    echo "usage: $0 [--wheels DIR] [--root DIR]"
    echo "  --wheels DIR  install with no network, from a folder of wheels"
    echo "  --root DIR    lay the files out under DIR, and leave users and systemd alone"
}

source=$(cd "$(dirname "$0")/.." && pwd)
python=${PYTHON:-python3}
wheels=""
root=""
while (($#)); do
    case $1 in
        --wheels) wheels=$(realpath -e "${2:?--wheels needs a folder}"); shift 2 ;;
        --root) root=$(realpath -m "${2:?--root needs a folder}"); shift 2 ;;
        -h | --help) usage; exit 0 ;;
        *) usage >&2; exit 2 ;;
    esac
done
if [[ -z $root ]] && ((EUID != 0)); then
    echo "$0: run it as root, or give --root DIR." >&2
    exit 1
fi
umask 022

venv=$root/opt/edge-sync
[[ -x $venv/bin/python ]] || "$python" -m venv "$venv"
pip=("$venv/bin/python" -m pip install --quiet --disable-pip-version-check)
if [[ -n $wheels ]]; then
    pip+=(--no-index --find-links "$wheels")
    package=edge-sync
else
    package=$source
fi
# The package first and by force, since two builds may carry one version number.
"${pip[@]}" --force-reinstall --no-deps "$package"
"${pip[@]}" --constraint "$source/constraints.txt" "$package"

etc=$root/etc/edge-sync
mkdir -p "$etc/corridors" "$root/etc/systemd/system" "$root/usr/local/bin"
[[ -e $etc/environment ]] || install -m 600 "$source/deploy/environment" "$etc/environment"
install -m 644 "$source"/systemd/*.service "$root/etc/systemd/system/"
ln -sfn /opt/edge-sync/bin/edge-sync "$root/usr/local/bin/edge-sync"

if [[ -z $root ]]; then
    id edge-sync &>/dev/null ||
        useradd --system --user-group --home-dir /var/lib/edge-sync --shell /usr/sbin/nologin edge-sync
    install -d -m 700 -o edge-sync -g edge-sync /var/lib/edge-sync
    [[ ! -d /run/systemd/system ]] || systemctl daemon-reload
fi

echo "Installed. Put corridor files in $etc/corridors and credentials in $etc/environment, then:"
echo "  systemctl enable --now edge-sync      (after an upgrade: systemctl restart edge-sync)"
