# The shell in which the manual's commands run. It keeps them from real devices, from the network and
# from running for minutes, and checks such a command as far as that allows.
set -o pipefail
exec 2>&1

# Runs a program. If it names a port, it is given one that does not exist, and must get as far as
# failing to open it.
without_ports() {
    local word previous words=() missing=$PWD/no-device output
    for word; do
        case $word in /dev/* | COM[0-9]* | tcp://*) word=$missing ;; esac
        [[ $previous == --port ]] && word=$missing
        words+=("$word")
        previous=$word
    done
    [[ ${words[*]} == *"$missing"* ]] || { "$@"; return; }
    output=$("${words[@]}" 2>&1)
    [[ $output == *"cannot open"*"$missing"* ]] || { echo "$output"; false; }
}

labwire() {
    case " $* " in
    # These look for a device, or run until Ctrl-C.
    *" --usb"* | *" --ble"* | *" --port="* | " scan "* | " sim "* | " log "*--sim*) parse_labwire "$@" ;;
    *) without_ports "$TOOL" "$@" ;;
    esac
}

# The tool parses all that stands before `--help`, though it may then refuse `--ble` for its build.
parse_labwire() {
    local output
    output=$("$TOOL" "$@" --help 2>&1) || [[ $output == *"without Bluetooth"* ]] || { echo "$output"; false; }
}

cargo() {
    if [[ $1 == new || -e Cargo.toml ]]; then
        # A reader's project is really built, offline and with the versions that the workspace has.
        [[ $1 == new || -e Cargo.lock ]] || cp "$ROOT/Cargo.lock" .
        CARGO_NET_OFFLINE=true CARGO_TARGET_DIR=$BUILDS/reader CARGO_PROFILE_DEV_DEBUG=false without_ports "$CARGO" "$@"
    elif [[ $* == "run -p labwire -- "* ]]; then
        labwire "${@:5}"
    elif [[ $* == "run --example "* ]]; then
        without_ports "$CARGO" run --quiet --manifest-path "$ROOT/Cargo.toml" "${@:2}"
    else
        parse_cargo "$@"
    fi
}

# Has cargo parse a command that would install, test or measure, and looks for what it names.
parse_cargo() {
    "$CARGO" $(sed 's/ -- .*//' <<<"$*") --help >/dev/null || return
    while (($#)); do
        case $1 in
        -p) grep -qx "name = \"$2\"" "$ROOT"/crates/*/Cargo.toml ;;
        --path | --manifest-path) [[ -e $2 || -e $ROOT/$2 ]] ;;
        esac || { echo "there is no $2"; return 1; }
        shift
    done
}

# The repository's scripts are run by CI. Here they, and the steps that they are given, must exist.
.ci/run() { for step; do ls "$ROOT/.ci/steps/$step.sh" || return; done; ls "$ROOT/.ci/run"; }
fuzz/fault-runs() { ls "$ROOT/fuzz/fault-runs"; }
fuzz/run-all() { ls "$ROOT/fuzz/run-all"; }
python3() { ls "$ROOT/$1"; }
