# shellcheck shell=bash
# Shared by the other scripts: finds what this machine lacks, and installs it on Debian and Ubuntu.

missing_packages=()
missing_names=()

fail() {
    printf '%s\n' "$@" >&2
    exit 1
}

have() { command -v "$1" >/dev/null; }

as_root() {
    if [ "$(id -u)" -eq 0 ]; then
        "$@"
    elif have sudo; then
        sudo "$@"
    else
        fail "This step needs root, and sudo is not installed. Run it as root, then try again:" "  $*"
    fi
}

# need NAME PACKAGES TEST...: notes NAME (Debian's PACKAGES) as missing unless TEST succeeds.
need() {
    local name=$1 packages
    read -ra packages <<<"$2"
    shift 2
    "$@" >/dev/null 2>&1 && return
    missing_names+=("$name")
    missing_packages+=("${packages[@]}")
}

install_missing() {
    [ ${#missing_names[@]} -gt 0 ] || return 0
    have apt-get || fail "Install these with your package manager, then try again:" "${missing_names[@]/#/  }"
    echo "Installing ${missing_packages[*]}" >&2
    # One dead source in the machine's list should not stop packages from the others.
    as_root apt-get update -qq >&2 || true
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        "${missing_packages[@]}" >&2
    missing_packages=()
    missing_names=()
}

have_postgres() {
    have initdb || compgen -G '/usr/lib/postgresql/*/bin/initdb' || [ -x "$(pg_config --bindir)/initdb" ]
}

need_rust() {
    # A shell opened before Rust was installed does not have it on its path yet.
    have cargo || PATH="$PATH:${CARGO_HOME:-$HOME/.cargo}/bin"
    have cargo || fail "Rust is not installed. Get it from https://rustup.rs, then try again."
    need "a C compiler" build-essential have cc
}

need_demo() {
    need_rust
    need "the PostgreSQL server (initdb and pg_ctl)" postgresql have_postgres
}

need_python() {
    need "Python 3 with its venv module" "python3 python3-venv" python3 -c 'import ensurepip, venv'
}

# Puts a private Python environment first on the path. It is made again when its inputs change.
use_venv() {
    local venv=$PWD/target/venv wanted
    wanted=$(python3 --version && echo "$venv" && cat requirements.txt)
    if [ "$wanted" != "$(cat "$venv/made-from" 2>/dev/null)" ]; then
        python3 -m venv --clear "$venv"
        "$venv/bin/pip" install --quiet --disable-pip-version-check --requirement requirements.txt
        echo "$wanted" >"$venv/made-from"
    fi
    PATH=$venv/bin:$PATH
}
