# shellcheck shell=bash
# The other scripts source this file.

# install_missing PACKAGE... installs those of the Debian packages that the machine lacks.
install_missing() {
	local package missing=() as_root=()
	for package in "$@"; do
		if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed* ]]; then
			missing+=("$package")
		fi
	done
	((${#missing[@]})) || return 0
	if ! command -v apt-get >/dev/null; then
		echo "${0##*/}: this needs Debian 12; run it in a debian:12 container" >&2
		exit 1
	fi
	((EUID == 0)) || as_root=(sudo)
	echo "installing ${missing[*]}" >&2
	"${as_root[@]}" apt-get update >&2
	"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "${missing[@]}" >&2
}
