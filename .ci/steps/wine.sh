# The Windows tool and transport's tests are built, and run under Wine.
build_programs
linux_tool=$root/target/debug/labwire

wine=/usr/lib/wine/wine64
wineserver=/usr/lib/wine/wineserver64
if [[ ! -x $wine ]] || ! command -v x86_64-w64-mingw32-gcc >/dev/null; then
    apt-get update --quiet
    apt-get install --yes --quiet --no-install-recommends wine wine64 gcc-mingw-w64-x86-64-win32
fi

use_minimum_rust
build_quickly_into systems-build-std
export RUSTC_BOOTSTRAP=1
target=x86_64-pc-windows-gnu
for_windows=(--quiet --locked --target "$target" -Zbuild-std)
# The linker needs these two objects, and building std does not make them.
rustlib=$(rustc --print sysroot)/lib/rustlib
mkdir -p "$rustlib/$target/lib"
for object in rsbegin rsend; do
    rustc --target "$target" --emit=obj -o "$rustlib/$target/lib/$object.o" \
        "$rustlib/src/rust/library/rtstartup/$object.rs"
done
cargo build "${for_windows[@]}" -p labwire
windows_tool=$CARGO_TARGET_DIR/$target/debug/labwire.exe

export WINEPREFIX=$scratch/wine WINEDEBUG=-all
trap '"$wineserver" -k || true' EXIT
"$wine" wineboot --init
x86_64-w64-mingw32-gcc -shared .ci/wine/prng.c -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll"
x86_64-w64-mingw32-gcc .ci/wine/close_console.c -o "$WINEPREFIX/drive_c/close_console.exe"
# COM12 follows this link, which can then lead to any terminal. Wine reads the key when it starts.
"$wine" reg add 'HKLM\Software\Wine\Ports' /v COM12 /d "$WINEPREFIX/com12" /f
"$wineserver" -k
"$wineserver" -w
"$wineserver" -p
"$wine" wineboot

"$wine" "$windows_tool" demo
python3 .ci/endings.py "$linux_tool" --wine "$wine" "$windows_tool"
CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER=$wine cargo test "${for_windows[@]}" -p labwire-transport --test all
