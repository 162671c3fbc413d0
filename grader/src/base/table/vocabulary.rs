//! Every word that the table reader knows, in English, German, French, Spanish and Portuguese,
//! with some Italian and Dutch. Words are in lower case and without accents.
//!
//! These are words, not headings: `Student SIS ID`, `sis_user_id` and `Numéro d'étudiant` are each
//! read from their parts.

use std::sync::LazyLock;

use super::phrase::Lexicon;

const FILLERS: &str = "a an d da das de del der des di do dos du e el l la le of s the";

/// Words for a key that are also people's names.
pub(crate) const NAMELIKE: [&str; 14] = [
    "sid", "nia", "niu", "mel", "eid", "ine", "ra", "uin", "uid", "pid", "reg", "roll", "banner",
    "konto",
];

/// The words of headings in rosters and gradebooks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Heading {
    Student,
    User,
    Name,
    Given,
    Family,
    Middle,
    /// The second of two surnames.
    Second,
    Full,
    Login,
    /// Means a login in some systems and something else in others.
    Account,
    Email,
    Id,
    Number,
    /// The institution's records: student information system, Brightspace's own word, or any other.
    Sis,
    OrgDefined,
    Registry,
    Lms,
    Section,
    Group,
    Plural,
    Role,
    Status,
    /// Heads a column in which "no" means that the person is not in the course.
    Available,
    /// Heads one in which "yes" does.
    Gone,
    Grade,
    Maximum,
    /// Tells a column's maximum from the best mark in it.
    Possible,
    Percent,
    /// Narrows a heading without changing what it is.
    Qualifier,
    /// Makes a column about somebody else.
    OtherPerson,
}

#[rustfmt::skip]
pub(crate) static HEADINGS: LazyLock<Lexicon<Heading>> = LazyLock::new(|| {
    use Heading::*;
    Lexicon::new(&[
        (&[], FILLERS),
        (&[], "address addresses adresse adres direccion endereco indirizzo electronico electronique eletronico elettronica and und et y \
            in einer dans un une una um assigned zugeordnet asignado"),
        (&[Student], "student students studenten studentin studierende studierender studierenden learner participant teilnehmer pupil \
            etudiant etudiante eleve apprenant estudiante alumno alumna participante aluno aluna estudante discente studente"),
        (&[User], "user benutzer nutzer utilisateur usuario utilizador utente gebruiker gebruikers"),
        (&[Name], "name names namen nom noms nombre nombres nome nomes naam"),
        (&[Given], "first given fore christian vor ruf pila proprio primeiro voor"),
        (&[Given, Name], "prenom prenoms prenome"),
        (&[Family], "last family nach familien famille familia patronymique ultimo achter"),
        (&[Family, Name], "surname surnames zuname apellido apellidos sobrenome apelido apelidos cognome"),
        (&[], "primer paterno"),
        (&[Second], "segundo materno second"),
        (&[Middle], "middle initial"),
        (&[Full], "full complete complet completo vollstandiger voller volledige"),
        (&[Full, Qualifier], "display sortable anzeige"),
        (&[Login], "login logon signin anmelde"),
        (&[Login], "netid identificacaodeusuario"),
        (&[Account], "account konto kennung identifiant connexion cuenta conta acceso acesso net upn uniqname unikey eid computing network"),
        (&[Email], "email emails mail courriel mel correo correio posta"),
        (&[Id], "id identification identifier identificacion identificador identificacao identifikation identifikations"),
        (&[Number], "number no nr num nummer numero n code codigo"),
        (&[Sis], "sis"),
        (&[OrgDefined], "orgdefined defined"),
        (&[Registry], "matrikel matr matric matriculation matricule matricula matricola registration reg roll perm emplid empl banner \
            uid sid uin pid nia niu ra expediente carnet legajo ine"),
        (&[Lms], "canvas moodle blackboard brightspace lms"),
        (&[Section], "section seccion secao seccao sezione turma sektion abschnitt"),
        (&[Section, Plural], "sections secciones"),
        (&[Section, Qualifier], "tutorial cohort kohorte cohorte klasse classe"),
        (&[Group], "group team gruppe groupe grupo gruppo groep equipe equipo equipa binome"),
        (&[Group, Plural], "groups teams gruppen groupes grupos equipes equipos"),
        (&[Role], "role roles rolle rollen rol papel papeis funcao ruolo"),
        (&[Status], "status statut etat estado situacao situacion stato platz"),
        (&[Available], "available availability active enrolled aktiv verfugbar verfugbarkeit actif disponible disponibilite \
            disponibilidad activo ativo disponivel disponibilidade"),
        (&[Gone], "dropped withdrawn suspended inactive gesperrt abgemeldet suspendu suspendido suspenso baja"),
        (&[Grade], "grade grades mark marks score points pts point note bewertung wertung punkte punktzahl punktezahl gesamtpunktzahl calificacion puntos \
            puntuacion nota pontos pontuacao avaliacao valutazione voto cijfer"),
        (&[Maximum], "max maximum maximal maximale maximaux maxima maximo maximos massima hochst"),
        (&[Maximum, Possible], "possible possibles posibles possiveis mogliche erreichbare bestwertung out bareme range bereich rango"),
        (&[Percent], "percent percentage prozent prozentsatz pourcentage porcentaje porcentagem percentagem"),
        (&[Qualifier], "campus university uni college school org institutional institutionnel institutionnelle institucional official \
            primary preferred legal usage usuel work lab labor laboratorio project projekt projet proyecto projeto praktikums \
            ubungs arbeits travail trabajo trabalho tp td course enrolment enrollment inscription"),
        (&[OtherPerson], "advisor adviser parent guardian instructor teacher tutor grader marker supervisor partner emergency \
            betreuer dozent enseignant tuteur profesor professor"),
    ])
});

/// The words of cells that say what a row is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cell {
    Student,
    Staff,
    Test,
    /// In the course.
    Present,
    Absent,
    /// Means nothing beside an unknown word: Baja California is a place.
    Vague,
    Yes,
    No,
    Summary,
    /// Labels the row of maxima, with no word for "maximum".
    Points,
    Nothing,
    Without,
    Excused,
    /// In place of a mark that has yet to be given.
    Ungraded,
}

#[rustfmt::skip]
pub(crate) static CELLS: LazyLock<Lexicon<Cell>> = LazyLock::new(|| {
    use Cell::*;
    Lexicon::new(&[
        (&[], FILLERS),
        (&[], "enrollment enrolment role in view zz kurs course web yet longer currently mehr temporal definitiva list liste lista"),
        (&[Student], "student students studentin studierende studierender learner participant teilnehmer teilnehmerin etudiant \
            etudiante eleve apprenant estudiante alumno alumna participante aluno aluna estudante discente studente \
            autor access mitglied"),
        (&[Staff], "instructor teacher editingteacher lecturer professor faculty staff ta assistant tutor grader marker demonstrator \
            designer builder observer manager admin administrator coordinator dozent dozentin trainer trainerin lehrer lehrende \
            tutorin betreuer hilfskraft enseignant enseignante professeur tuteur gestionnaire profesor profesora docente ayudante \
            gestor professora monitor maintain reader"),
        (&[Test], "test demo sample preview prueba teste essai fictif prova zzdemo"),
        (&[Student], "zzstudent"),
        (&[Present], "active enrolled registered available current confirmed aktiv angemeldet zugelassen fixplatz actif inscrit \
            inscrite activo activa inscrito matriculado matriculada ativo ativa"),
        (&[Absent], "inactive unavailable dropped withdrawn withdrew suspended deleted disabled cancelled \
            canceled concluded waitlist waitlisted unenrolled inaktiv gesperrt abgemeldet storniert warteliste exmatrikuliert \
            inactif suspendu desinscrit inactivo inactiva suspendido retirado anulado inativo inativa suspenso trancado \
            cancelado desistente"),
        (&[Absent, Vague], "drop delete withdrawal waiting wait abandon attente baja espera"),
        (&[Yes], "yes y true 1 ja wahr oui vrai si sim verdadero verdadeiro"),
        (&[No], "no not n false 0 nein nicht falsch non faux nao falso"),
        (&[Summary], "total totals sum count average averages mean median overall class summe gesamt anzahl mittelwert \
            durchschnitt moyenne generale somme promedio media suma soma geral general minimum minimo lowest highest \
            date datum fecha weight gewicht page seite pagina"),
        (&[Points], "points pts punkte puntos pontos"),
        (&[Nothing], "none null nan na tbd unassigned notassigned kein keine keiner aucun aucune ninguno ningun nenhum"),
        (&[Without], "without ohne sans pas sin sem"),
        (&[Excused], "ex excused exempt exempted entschuldigt befreit dispense excuse exempte exento excusado justificado \
            dispensado isento"),
        (&[Ungraded], "needsgrading needsmarking inprogress ungraded notgraded nograde unbewertet nichtbewertet \
            bewertungerforderlich inbearbeitung anoter nonnote notationrequise encours sincalificar necesitacalificacion encurso semnota"),
    ])
});

/// The words of headings in recordings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Recorded {
    Time,
    Rotor,
    Pendulum,
    /// An angle, without saying whose.
    Angle,
    /// Symbols, which some authors give to the rotor and others to the pendulum.
    Theta,
    Phi,
    Symbol,
    /// Makes a column something other than a measured angle or the time of its row.
    Derived,
    Seconds,
    Milliseconds,
    Microseconds,
    Nanoseconds,
    Degrees,
    Radians,
    Steps,
    Counts,
}

#[rustfmt::skip]
pub(crate) static RECORDED: LazyLock<Lexicon<Recorded>> = LazyLock::new(|| {
    use Recorded::*;
    Lexicon::new(&[
        (&[], "d da de del des do du of the in en em measured meas raw stamp"),
        (&[Time], "time t timestamp elapsed tout zeit zeitstempel temps tiempo tempo tijd"),
        (&[Rotor], "rotor arm motor stepper bras brazo braco moteur rotore"),
        (&[Pendulum], "pendulum pend pen pole rod pendel pendule pendulo pendolo slinger"),
        (&[Angle], "angle ang position pos winkel angulo posicion posicao angolo hoek"),
        (&[Theta], "theta θ"),
        (&[Phi], "phi φ"),
        (&[Symbol], "alpha beta psi gamma α β ψ γ"),
        (&[Derived], "speed velocity vel rate dot ddot omega acceleration accel acc per ref reference target setpoint sp desired \
            command cmd control controller output error err integral estimate est hat filtered sim simulated model torque current \
            voltage gain dt delta cycle loop period interval geschwindigkeit soll fehler vitesse consigne erreur velocidad \
            referencia velocidade erro"),
        (&[Seconds], "s sec secs second seconds sek sekunden secondes seg segundos"),
        (&[Milliseconds], "ms msec millis millisecond milliseconds millisekunden millisecondes milisegundos milissegundos"),
        (&[Microseconds], "us usec micros microsecond microseconds mikrosekunden microsecondes microsegundos"),
        (&[Nanoseconds], "ns nanos nanoseconds"),
        (&[Degrees], "deg degs degree degrees grad degre degres grado grados grau graus"),
        (&[Radians], "rad rads radian radians radiant radianes radianos"),
        (&[Steps], "step steps microsteps schritte pas pasos passos"),
        (&[Counts], "count counts cnt ticks pulses impulse impulsions cuentas pulsos contagens"),
    ])
});
