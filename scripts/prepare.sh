# shellcheck shell=bash disable=SC2034
# Sourced by the other scripts: installs what a Debian or Ubuntu machine lacks, saying what.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Mesa brings drivers for AMD and Intel, and lavapipe, which needs no GPU.
solver_packages=(gcc libc6-dev libvulkan1 mesa-vulkan-drivers)
window_packages=(libx11-xcb1 libxcursor1 libxi6 libxkbcommon-x11-0 libxrandr2)

say() { printf '==> %s\n' "$*" >&2; }
fail() { printf 'error: %s\n' "$*" >&2; exit 1; }

need_packages() {
    if ! command -v apt-get >/dev/null; then
        say "There is no apt here, so nothing is installed. On Debian this needs: $*"
        return
    fi
    local package missing=() as_root=()
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status} ' "$package" 2>/dev/null) =~ (^| )installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    if ((EUID != 0)); then
        command -v sudo >/dev/null || fail "run this as root first: apt-get install ${missing[*]}"
        as_root=(sudo)
    fi
    say "Installing with apt: ${missing[*]}"
    "${as_root[@]}" apt-get update -qq || say "Some package lists could not be updated."
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

need_rust() {
    local wanted found
    wanted=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' "$root/Cargo.toml")
    PATH=${CARGO_HOME:-$HOME/.cargo}/bin:$PATH
    found=$(cargo --version 2>/dev/null | cut -d ' ' -f 2) || true
    printf '%s\n' "$wanted" "${found:-0}" | sort --check=quiet --version-sort && return

    # Debian's own Rust is too old.
    if ! command -v rustup >/dev/null; then
        need_packages ca-certificates curl
        say "Installing rustup from https://sh.rustup.rs into ${CARGO_HOME:-$HOME/.cargo}"
        curl --proto '=https' --tlsv1.2 -sSf https://sh.rustup.rs |
            sh -s -- -y --no-modify-path --default-toolchain none
    fi
    if ! rustup run "$wanted" cargo --version >/dev/null 2>&1; then
        say "Installing Rust $wanted with rustup"
        rustup toolchain install "$wanted" --profile minimal --component clippy,rustfmt
    fi
    export RUSTUP_TOOLCHAIN=$wanted
}

# Sets QUIETWALK to a new build, unless it names a binary already.
need_quietwalk() {
    [[ -z ${QUIETWALK:-} ]] || return 0
    need_rust
    cargo build --release --locked --manifest-path "$root/Cargo.toml"
    QUIETWALK=${CARGO_TARGET_DIR:-$root/target}/release/quietwalk
}
