# Sourced after setup.sh, with arm64 or amd64: makes a small Debian under build/, with the agent in it, for QEMU.
# Its packages come from this computer's apt sources. They are only unpacked, so none of their programs is run.

ARCH=$1
case $ARCH in
arm64) MACHINE=aarch64 ;;
amd64) MACHINE=x86_64 ;;
*) say "There is no architecture '$ARCH'. Choose arm64 or amd64." && exit 2 ;;
esac
GUEST=$PWD/build/$ARCH
ROOT=$GUEST/root
SITE=$ROOT/usr/lib/python3/dist-packages
DEBIAN_PACKAGES=(base-files bash busybox-static coreutils dash grep iproute2 libpython3-dev mosquitto mount passwd
    python3 sed systemd tar udev util-linux)

# apt-get with lists and a cache of its own, on a system where nothing is installed.
guest_apt() {
    mkdir -p "$GUEST"/apt/{lists,archives}/partial && touch "$GUEST/apt/status"
    apt-get -qq -o APT::Architecture="$ARCH" -o APT::Architectures="$ARCH" -o APT::Sandbox::User="$(id -un)" \
        -o Dir::State="$GUEST/apt" -o Dir::State::status="$GUEST/apt/status" -o Dir::Cache="$GUEST/apt" "$@"
}

unpack() { dpkg-deb --fsys-tarfile "$1" | tar -x --keep-directory-symlink -C "$2"; }

unpack_debian() {
    local folder package requirements
    say "Unpacking Debian for $ARCH into $ROOT"
    rm -rf "$ROOT" "$GUEST/apt"
    for folder in bin sbin lib lib64; do mkdir -p "$ROOT/usr/$folder" && ln -s "usr/$folder" "$ROOT/$folder"; done
    guest_apt update
    guest_apt install -y --download-only --no-install-recommends "${DEBIAN_PACKAGES[@]}"
    for package in "$GUEST"/apt/archives/*.deb; do unpack "$package" "$ROOT"; done
    rm -rf "$ROOT"/usr/share/{doc,locale,man}
    mapfile -t requirements < <(python -c 'import tomllib
print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"], sep="\n")')
    pip install --quiet --target "$SITE" --only-binary :all: --constraint requirements-dev.txt \
        --platform "manylinux2014_$MACHINE" --platform "manylinux_2_28_$MACHINE" \
        "${requirements[@]}" hypothesis pytest pytest-timeout
    # Bytecode is the same on every architecture, and slow to make under emulation.
    python -m compileall -q -x /test/ "$ROOT"/usr/lib/python3.*
}

cross_compile() {
    local version=$1 triplet=$MACHINE-linux-gnu
    command -v "$triplet-gcc" >/dev/null || need_packages "gcc-${triplet/_/-}" "libc6-dev-$ARCH-cross"
    say "Compiling the agent for $ARCH"
    CC=$triplet-gcc LDSHARED="$triplet-gcc -shared" \
        CPPFLAGS="-I$ROOT/usr/include/python$version -idirafter $ROOT/usr/include" \
        SETUPTOOLS_EXT_SUFFIX=".cpython-${version/./}-$triplet.so" \
        python setup.py --quiet build_ext --build-lib "$GUEST/extensions" --build-temp "$GUEST/objects" >/dev/null
}

# Leaves $ROOT with the agent as it is in the work tree.
need_debian() {
    local version
    mkdir -p "$GUEST"
    once "$GUEST/root.stamp" "${BASH_SOURCE[0]}" pyproject.toml requirements-dev.txt -- unpack_debian
    version=$(python -c 'import sysconfig; print(sysconfig.get_python_version())')
    if [[ ! -d $ROOT/usr/include/python$version ]]; then
        say "This needs a .venv made with Debian's own version of Python, and yours has $version."
        exit 1
    fi
    rm -rf "$SITE/homebattery_agent"
    cp -a agent/homebattery_agent "$SITE"
    if [[ $MACHINE != "$(uname -m)" ]]; then
        once "$GUEST/agent.stamp" setup.py agent/*/*/*.{pyx,pxd} -- cross_compile "$version"
        cp -a "$GUEST/extensions/homebattery_agent" "$SITE"
    fi
    python -m compileall -q "$SITE/homebattery_agent"
}
