# shellcheck shell=bash
# The cache that `run` and `lint` install into. Source it from this folder.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/helioscope/interop
mkdir -p "$cache"
export PYTHONDONTWRITEBYTECODE=1

# entry NAME INPUT...: a folder for NAME, which changes whenever an input file or folder does.
entry() {
    local name=$1 digest
    shift
    digest=$(find "$@" -type f | LC_ALL=C sort | xargs cat | sha256sum)
    echo "$cache/$name-${digest:0:12}"
}

# fill FOLDER COMMAND...: runs `COMMAND... FOLDER`, unless that has succeeded before.
fill() (
    local folder=$1
    shift
    exec 9>"$folder.lock"
    flock 9
    [[ -e $folder/.complete ]] && return
    rm -rf "$folder"
    mkdir "$folder"
    echo "installing $folder"
    local began=$SECONDS
    trap 'tail -n 40 "$folder.log" >&2; echo "could not install $folder" >&2' EXIT
    ("$@" "$folder") >"$folder.log" 2>&1
    trap - EXIT
    touch "$folder/.complete"
    echo "installed $folder in $((SECONDS - began)) s"
)

# install_python REQUIREMENTS FOLDER
install_python() {
    python3 -m venv "$2"
    "$2/bin/pip" install --disable-pip-version-check --no-deps --requirement "$1"
}
