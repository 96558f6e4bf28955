# SPDX-License-Identifier: BSD-3-Clause
# shellcheck shell=bash
# Completion for onehop(1). The words come from its command table, by `onehop --complete`.

_onehop() {
	local current=${COMP_WORDS[COMP_CWORD]} typed=${COMP_LINE:0:COMP_POINT}
	local -a words options=()
	local line='' i

	case ${COMP_WORDS[COMP_CWORD - 1]} in
	-s | --socket | -b | --batch)
		compopt -o default 2>/dev/null
		COMPREPLY=()
		return
		;;
	esac
	if [[ $current == -?* ]]; then
		mapfile -t COMPREPLY < <(compgen -W '--socket --json --batch --help --version' -- "$current")
		return
	fi

	# COMP_WORDS is also split at colons, which would break up IPv6 and MAC addresses.
	# shellcheck disable=SC2162 # backslashes are the shell's own escapes
	read -a words <<<"$typed"
	[[ $typed == *[^\\]' ' ]] && words+=('')
	for ((i = 1; i < ${#words[@]}; i++)); do
		case ${words[i]} in
		-s | --socket) options=(-s "${words[++i]}") ;;
		-b | --batch) ((i++)) ;;
		-?*) ;;
		*' '*) line+=" '${words[i]}'" ;;
		*) line+=" ${words[i]}" ;;
		esac
	done
	[[ $line == *"'" ]] && line=${line%\'}
	mapfile -t COMPREPLY < <("$1" "${options[@]}" --complete "$line" 2>/dev/null)
	if [[ -e ${COMPREPLY[0]-} && ${COMPREPLY[0]} == *[^a-z]* ]]; then
		compopt -o filenames 2>/dev/null
	fi
}

complete -F _onehop onehop
