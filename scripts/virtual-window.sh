# shellcheck shell=bash
# Sourced by the scripts that work the real window, on a virtual screen and with fresh settings.
# QUIETWALK names a binary to use in place of a new build.

# shellcheck source=scripts/prepare.sh
source "$(dirname "${BASH_SOURCE[0]}")/prepare.sh"
need_packages "${solver_packages[@]}" "${window_packages[@]}" xdotool xvfb
need_quietwalk

scratch=$(mktemp -d)
started=()
trap 'kill "${started[@]}" 2>/dev/null; wait; rm -rf "$scratch"' EXIT

wait_until() {
    local deadline=$((SECONDS + 60))
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || fail "gave up waiting for: $* $(cat "$scratch/log")"
        sleep 0.2
    done
}

open_window() {
    Xvfb -displayfd 1 -nolisten tcp -noreset -screen 0 1440x880x24 >"$scratch/display" 2>"$scratch/log" &
    started+=($!)
    wait_until test -s "$scratch/display"
    DISPLAY=:$(cat "$scratch/display")
    export DISPLAY
    # With no desktop and no PATH there is no system dialog, so paths can be typed.
    env -u WAYLAND_DISPLAY -u DBUS_SESSION_BUS_ADDRESS -u PATH XDG_DATA_HOME="$scratch" \
        WINIT_X11_SCALE_FACTOR=1 "$QUIETWALK" "$@" 2>"$scratch/log" &
    started+=($!)
    wait_until xdotool search --onlyvisible --name ' quietwalk' windowfocus
    xdotool mousemove 1439 0
}

export_window() {
    xdotool key ctrl+e sleep 1 key ctrl+a type "$1"
    xdotool sleep 0.5 key Return
    wait_until test -s "$1"
}
